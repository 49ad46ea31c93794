"""Finds the header among a sheet's first rows: below any titles, and over one row or several."""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain, islice, zip_longest
from statistics import median_low
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.cells import (
    Row,
    are_times,
    filled,
    is_time,
    is_words,
    is_year,
    kind_of,
    kinds_of,
)
from cohortcast.panel.io.reading.names import suggests_time
from cohortcast.panel.io.reading.raw_table import Table, check_padding
from cohortcast.panel.io.reading.table_detection import holds_series, opening_header
from cohortcast.panel.time.dates import is_date

HEAD_ROWS = 200


class Header(NamedTuple):
    """The column names, empty where there are none, and how many rows precede the data.

    `title` is the row above the names, and `notes` are the labels of unused rows below them.
    """

    names: list[str]
    skipped: int
    title: str = ""
    notes: Sequence[str] = ()


def find_header(head: list[Row], row_names: bool = False) -> Header:
    """With `row_names`, a header that is one cell short may leave out the first column's name."""
    head = _first_table([[cell.strip().lstrip("\ufeff") for cell in row] for row in head])
    places = [at for at, row in enumerate(head) if any(row)]
    if not places:
        raise InputError("The file is empty. Give a file with at least one value.")
    rows = [head[at] for at in places]
    last = _below_titles(rows)
    end = last + 1 + _described_rows(rows[last], rows[last + 1 :])
    below = _data_among(rows[end : end + 5])
    if end == last + 1 and _is_data(rows[last], below):
        return _above_data(rows, places, last, row_names)
    # Titles that stand apart are no part of the header.
    first = next(at for at in range(last + 1) if places[last] - places[at] == last - at)
    block = rows[first:end]
    used = _naming_rows(block, last - first, below)
    notes = [next(filter(None, block[at])) for at in range(used[-1] + 1, len(block))]
    names, top = _joined(block, used), first + used[0]
    title = rows[top - 1][0] if top and filled(rows[top - 1]) == 1 else ""
    notes = [note for note in notes if note not in names]
    return Header(_over_row_names(names, below, row_names), places[end - 1] + 1, title, notes)


def _data_among(rows: list[Row]) -> list[Row]:
    return [row for row in rows if {"number", "date"} & set(kinds_of(row))] or rows


def _first_table(head: list[Row]) -> list[Row]:
    for at in range(1, len(head) - 1):
        opens = not any(head[at]) and opening_header(head[at : at + 10]) is not None
        if opens and holds_series(head[:at]):
            return head[:at]
    return head


def _below_titles(rows: list[Row]) -> int:
    """The last full row of words before the numbers begin, or else the first full row."""
    data = [row for row in rows if "number" in kinds_of(row)] or rows
    usual = median_low(filled(row) for row in data[len(data) // 2 :])
    place = next(at for at, row in enumerate(rows) if filled(row) + _corner(row) >= usual)
    while place + 2 < len(rows) and _is_title(rows[place], rows[place + 1]):
        if rows[place + 1][0] == rows[place + 2][0] != "":
            break  # A damaged first row, whose id the next row repeats.
        place += 1
    return place


def _corner(row: Row) -> int:
    """The blank cells above an index, or above the parts of a time, before a row of names."""
    blanks = next(at for at, cell in enumerate(row) if cell)
    return blanks if blanks <= 3 and filled(row) > 1 and is_words(row) else min(blanks, 1)


def _is_title(row: Row, following: Row) -> bool:
    """Data has a date or a number, so a full row of words below this one is the real header."""
    is_header = len(following) > len(row) or are_times(following[1:])
    fuller = filled(following) > 2 * filled(row) and is_header
    wordy = is_words(following) and not are_times(row[1:])
    return fuller or (wordy and filled(following) + (not following[0]) >= filled(row))


def _described_rows(header: Row, rows: list[Row]) -> int:
    """How many rows under the header describe the columns, in a table that begins with times."""
    labels = [row[0] for row in rows]
    timed = [is_time(label) or bool(re.fullmatch(r"[34]\d{4}", label)) for label in labels]
    count = timed.index(True) if any(timed) else 0
    times = labels[count : count + 3]
    if not count or len(header) < 2 or is_time(header[0]) or not all(timed[count : count + 3]):
        return 0
    if not is_date(times[0]) and (not are_times(times) or are_times(header[1:])):
        return 0
    describes = (
        not re.search(r"\d\d", row[0]) and labels.count(row[0]) == 1 if row[0] else is_words(row)
        for row in rows[:count]
    )
    return count if all(describes) else 0


def _is_data(row: Row, below: list[Row]) -> bool:
    """Whether the first row is like those below it, so that the file has no header."""
    kinds = kinds_of(row)
    if not below:
        return "number" in kinds and kinds.count("date") <= 1
    pairs = {pair for other in below for pair in zip(kinds, kinds_of(other), strict=False)}
    if ("date", "date") in pairs:
        return True
    alike = [pair for pair in pairs if "empty" not in pair and pair != ("number", "text")]
    if not row[0] or "number" not in kinds or any(a != b for a, b in alike):
        return False
    # Years, steps or numbered series rise from column to column.
    numbers = [cell for cell, kind in zip(row, kinds, strict=False) if kind == "number"]
    if len(numbers) < 2 or row[0] == below[0][0]:
        return ("number", "text") not in pairs or row[0] == below[0][0]
    if kinds[0] == "text" and (are_times(numbers) or all(map(is_year, numbers))):
        return False
    counts = all(map(str.isdecimal, numbers)) and (abs(np.diff([*map(float, numbers)])) == 1).all()
    return not counts and ("number", "text") not in pairs


def _above_data(rows: list[Row], places: list[int], first: int, row_names: bool) -> Header:
    """Rows that are shorter than the data at `first` may still be data, or its header."""
    below = _data_among(rows[first : first + 5])
    width = max(map(len, below))
    while first and 2 * filled(above := rows[first - 1]) > width - row_names:
        if is_words(above) or are_times(above):
            # One cell is a title, unless it is the one word that R writes over one column.
            if filled(above) == 1 and (len(above) > 1 or " " in above[0] or width != 2):
                break
            return Header(_over_row_names(above, below, row_names), places[first - 1] + 1)
        if kinds_of(above) != kinds_of(below[0])[: len(above)]:
            break
        first -= 1
    return Header([""] * width, places[first])


def _over_row_names(names: Row, below: list[Row], row_names: bool) -> Row:
    """R writes no name, nor a delimiter, over its rows' names."""
    longer = bool(below) and all(len(row) == len(names) + 1 for row in below)
    if not longer or not any(row[-1] for row in below):
        return names
    shifted = any(suggests_time(n) and is_date(c) for n, c in zip(names, below[0][1:], strict=True))
    in_place = suggests_time(names[0]) and is_time(below[0][0])
    distinct = len({row[0] for row in below}) == len(below)
    return ["", *names] if distinct and not in_place and (row_names or shifted) else names


def _naming_rows(block: list[Row], last: int, below: list[Row]) -> list[int]:
    """Which rows of a header give the names: the best one, and others until the names differ."""
    width = len(block[last])
    corner = _corner(block[last])
    columns = [
        at for at in range(corner or 1, width) if any(any(row[at : at + 1]) for row in below)
    ]

    def names_all(row: Row) -> bool:
        cells = {row[at] for at in columns if at < len(row)} - {""}
        return len(cells) == len(columns) and is_words(row)

    def variety(used: list[int]) -> int:
        names = _joined(block, sorted(used))
        return len({names[at] for at in columns if at < len(names)})

    naming = [at for at, row in enumerate(block) if names_all(row)]
    time = next(
        (at for at, cell in enumerate(below[0][:5] if below else []) if is_time(cell)), None
    )
    dated = [
        at
        for at in naming
        if time is not None and suggests_time("".join(block[at][time : time + 1]))
    ]
    # Over two columns, any fact such as "Period, last month" looks like a header.
    used = dated[:1] if width > 2 else dated[-1:]
    # Of two rows that name every column beside one blank corner, the lower holds the units.
    if not used and corner and {last - 1, last} <= set(naming):
        used = [last - 1] if _corner(block[last - 1]) == corner else []
    used = used or (naming[:1] if last + 1 < len(block) else []) or [last]
    for at in sorted(range(len(block)), key=lambda other: abs(other - used[0])):
        numbers = [cell for cell in block[at][1:] if kind_of(cell) == "number"]
        if at in used or not all(map(is_year, numbers)):
            continue
        before, after = _joined(block, sorted(used)), _joined(block, sorted([*used, at]))
        completes = any(
            is_date(new) and kind_of(old) == "text"
            for old, new in zip(before[:5], after, strict=False)
        )
        if completes or variety([*used, at]) > variety(used):
            used.append(at)
    # A last row of units may have added nothing.
    if len(used) > 2 and variety(used[1:]) == variety(used):
        used = used[1:]
    return sorted(used)


def _joined(block: list[Row], used: list[int]) -> Row:
    """Names such as Close/ACME. A merged cell above has its text in its first column alone."""
    names, *upper = (block[at] for at in reversed(used))
    corner = [row[0] for row in block[used[0] :] if suggests_time(row[0])]
    first = corner[-1] if corner and (upper or not suggests_time(names[0])) else names[0]
    for row in upper:
        cells = [*row[1:], *[""] * len(names)]
        parts = zip(accumulate(cells, _own_or_left), names[1:], cells, strict=False)
        names = ["", *(f"{a}/{b}" if a and b else b or own for a, b, own in parts)]
        first = first or row[0]
    return [first, *names[1:]]


def _own_or_left(left: str, cell: str) -> str:
    return cell or left


def table_from_rows(
    rows: Iterable[Row], delimiter: str = ",", escaped: bool = False, row_names: bool = False
) -> Table:
    """For rows of uneven length. Short ones are padded."""
    rows = iter(rows)
    head = list(islice(rows, HEAD_ROWS))
    names, skipped, title, notes = find_header(head, row_names)
    rest, chunks = chain(head[skipped:], rows), []
    width, height, cells = len(names), 0, len(names)
    while batch := list(islice(rest, 50_000)):
        width, height = max(width, *map(len, batch)), height + len(batch)
        check_padding(width * height, cells := cells + sum(map(len, batch)))
        columns = zip_longest([""] * width, *batch, fillvalue="")
        chunks.append(
            [pa.array([c.strip() or None for c in own[1:]], pa.string()) for own in columns]
        )
    return Table(
        [*names, *[""] * (width - len(names))],
        [_column(chunks, at) for at in range(width)],
        skipped + 1,
        delimiter,
        escaped,
        title=title,
        notes=notes,
        width=len(names) if escaped and any(names) else None,
    )


def _column(chunks: list[list[pa.Array]], at: int) -> pa.ChunkedArray:
    parts = [own[at] if at < len(own) else pa.nulls(len(own[0]), pa.string()) for own in chunks]
    return pa.chunked_array(parts, pa.string())
