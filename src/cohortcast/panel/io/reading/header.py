"""Finds the header among a sheet's first rows, below any titles."""

from collections.abc import Iterable
from itertools import chain, islice, zip_longest
from statistics import median_low
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.table import Table, kind_of

HEAD_ROWS = 100
_JUDGED_CELLS = 30

Row = list[str]


class Header(NamedTuple):
    """The column names, empty where there are none, and how many rows precede the data."""

    names: list[str]
    skipped: int


def find_header(head: list[Row]) -> Header:
    rows = {at: cells for at, row in enumerate(head) if any(cells := [c.strip() for c in row])}
    if not rows:
        raise InputError("The file is empty. Give a file with at least one value.")
    order = list(rows)
    usual = median_low(_filled(rows[at]) for at in order[len(order) // 2 :])
    # The corner above an index is often blank.
    place = next(i for i, at in enumerate(order) if _filled(rows[at]) + (not rows[at][0]) >= usual)
    while place + 2 < len(order) and _is_title(rows[order[place]], rows[order[place + 1]]):
        if rows[order[place + 1]][0] == rows[order[place + 2]][0] != "":
            break  # A damaged first row, whose id the next row repeats.
        place += 1
    at, below = order[place], [rows[later] for later in order[place + 1 : place + 6]]
    width = max(map(len, [rows[at], *below]))
    if _is_data(rows[at], below):
        return Header([""] * width, at)
    return Header([name.lstrip("\ufeff") for name in rows[at]], at + 1)


def table_from_rows(rows: Iterable[Row], delimiter: str = ",", escaped: bool = False) -> Table:
    """For rows of uneven length. Short ones are padded."""
    rows = iter(rows)
    head = list(islice(rows, HEAD_ROWS))
    names, skipped = find_header(head)
    rest, chunks = chain(head[skipped:], rows), []
    while batch := list(islice(rest, 50_000)):
        width = max(len(names), *map(len, batch))
        columns = zip_longest([""] * width, *batch, fillvalue="")
        chunks.append(
            [pa.array([c.strip() or None for c in cells[1:]], pa.string()) for cells in columns]
        )
    width = max([len(names), *map(len, chunks)])
    table = Table(
        [*names, *[""] * (width - len(names))],
        [_column(chunks, at) for at in range(width)],
        skipped + 1,
        delimiter,
        escaped,
    )
    if escaped and any(names):
        _refuse_overflow(table, len(names))
    return table


def _column(chunks: list[list[pa.Array]], at: int) -> pa.ChunkedArray:
    parts = [own[at] if at < len(own) else pa.nulls(len(own[0]), pa.string()) for own in chunks]
    return pa.chunked_array(parts, pa.string())


def _refuse_overflow(table: Table, width: int) -> None:
    for column in table.columns[width:]:
        if column.null_count < len(column):
            row = table.row_number(int(column.is_valid().to_numpy().argmax()))
            raise InputError(
                f"Row {row:,} has more cells than the header's {width}. Put quotes around cells "
                f"that contain {table.delimiter!r}, or name the extra column."
            )


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _kinds(row: Row) -> list[str]:
    return [kind_of(cell) for cell in row[:_JUDGED_CELLS]]


def _is_title(row: Row, following: Row) -> bool:
    """Data has a date or a number, so a full row of words below this one is the real header."""
    only_words = set(_kinds(following)) <= {"text", "empty"} and "text" in _kinds(following)
    fuller = _filled(following) > 2 * _filled(row) and len(following) > len(row)
    return fuller or (only_words and _filled(following) + (not following[0]) >= _filled(row))


def _is_data(row: Row, below: list[Row]) -> bool:
    """Whether the first row is like those below it, so that the file has no header."""
    kinds = _kinds(row)
    if not below:
        return "number" in kinds and kinds.count("date") <= 1
    pairs = {pair for other in below for pair in zip(kinds, _kinds(other), strict=False)}
    if ("date", "date") in pairs:
        return True
    if (
        not row[0]
        or "number" not in kinds
        or any(a != b for a, b in pairs if "empty" not in (a, b))
    ):
        return False
    # Years, steps or numbered series rise from column to column.
    numbers = [cell for cell, kind in zip(row, kinds, strict=False) if kind == "number"]
    if len(numbers) < 2 or not all(map(str.isdecimal, numbers)) or row[0] == below[0][0]:
        return True
    steps = np.diff([float(number) for number in numbers])
    years = all(len(number) == 4 and "1700" <= number <= "2100" for number in numbers)
    return not ((abs(steps) == 1).all() or (years and kinds[0] == "text"))
