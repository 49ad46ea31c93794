"""Finds the table in a sheet: one of several, without the blank rows, notes and headings in it."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cohortcast._runtime.errors import InputError, name_some, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.io.reading.cells import (
    JUDGED_CELLS,
    Row,
    is_time,
    kind_of,
    kinds_of,
)
from cohortcast.panel.io.reading.group_labels import under_headings
from cohortcast.panel.io.reading.header_search import table_from_rows
from cohortcast.panel.io.reading.names import is_summary, is_total
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.table_detection import holds_series, opening_header

_MOST_BREAKS = 200
_MOST_NOTES = 100


def find_table(table: Table, hints: Hints) -> Table:
    if len(table.columns) < 2 or not len(table) or not pa.types.is_string(table.columns[0].type):
        return _chosen([table], hints)
    table = _chosen(_stacked(table), hints) if _blank_rows(table).size else _beside(table, hints)
    notes = _notes_below(table) | _note_above(table)
    dropped = [_blank_rows(table), _repeated_headers(table), np.array(list(notes), dtype=np.int64)]
    table, headings = under_headings(table.without(np.concatenate(dropped)))
    if labels := [*table.notes, *headings, *(notes[row] for row in sorted(notes))]:
        message = f"Left out rows that hold no data: {name_some(labels)}."
        warn(message)
    _refuse_overflow(table)
    return table


def _chosen(tables: list[Table], hints: Hints) -> Table:
    if len(tables) == 1:
        return _beside(tables[0], hints)
    rows = ", ".join(f"{table.first_row:,}" for table in tables[:8])
    return tables[_choice(len(tables), f"whose data begins in the rows {rows}", hints)]


def _choice(count: int, where: str, hints: Hints) -> int:
    if hints.table is None and count > 1:
        raise InputError(
            Message(
                "The file holds {} tables, {}. Choose one, as with {table:1} or {table:2}.",
                count,
                where,
            )
        )
    if (hints.table or 1) > count:
        raise InputError(
            Message("There is no table {}. Give {table} a number up to {}.", hints.table, count)
        )
    return (hints.table or 1) - 1


def _stacked(table: Table) -> list[Table]:
    """The tables of series that follow each other. One with the same header goes on."""
    blank = _blank_rows(table)
    header, starts = table.names[:JUDGED_CELLS], [0]
    for start in (np.setdiff1d(blank + 1, blank)[:_MOST_BREAKS]).tolist():
        if start < len(table) and _may_open(table.row(start, JUDGED_CELLS)):
            rows = _some_rows(table, start)
            at = opening_header(rows)
            if at is not None and start > starts[-1] + (len(starts) > 1) * 2 and rows[at] != header:
                starts.append(start)
                header = rows[at]
    if len(starts) == 1:
        return [table]
    tables, notes = [table.take(np.arange(starts[1]))], list(table.notes)
    for start, stop in pairwise([*starts[1:], len(table)]):
        if not holds_series(rows := _some_rows(table, start)[: stop - start]):
            notes.append(next(filter(None, rows[0])))
            continue
        cells = (column[start:stop].fill_null("").to_pylist() for column in table.columns)
        own = table_from_rows(map(list, zip(*cells, strict=True)), table.delimiter, table.escaped)
        first_row = own.first_row + table.row_number(start) - 1
        tables.append(replace(own, first_row=first_row, gaps=table.gaps, decimal=table.decimal))
    return [replace(tables[0], notes=notes), *tables[1:]]


def _may_open(row: Row) -> bool:
    return "date" not in kinds_of(row[:2]) or kinds_of(row).count("date") > 1


def _some_rows(table: Table, start: int) -> list[Row]:
    return [table.row(row, JUDGED_CELLS) for row in range(start, min(start + 10, len(table)))]


def _beside(table: Table, hints: Hints) -> Table:
    """One of the tables that stand side by side, each with its own dates after a blank column."""
    starts = [
        at
        for at in range(len(table.names))
        if (at == 0 or table.is_blank(at - 1)) and table.kind(at) == "date"
    ]
    if len(starts) < 2 or (hints.time and not hints.table):
        _choice(1, "", hints)
        return table
    at = _choice(len(starts), "side by side", hints)
    own = slice(starts[at], [*starts, None][at + 1])
    return replace(table, names=table.names[own], columns=table.columns[own], width=None)


def _blank_rows(table: Table) -> np.ndarray:
    codes = table.keys(0).codes
    if codes.min() >= 0:
        return np.empty(0, dtype=np.int64)
    return _rows_like(table, [""] * len(table.names), np.flatnonzero(codes < 0))


def _repeated_headers(table: Table) -> np.ndarray:
    found = [np.empty(0, dtype=np.int64)]
    codes, labels = table.keys(0)
    if not table.names[0] and any(table.names):
        found.append(_rows_like(table, table.names, np.flatnonzero(codes < 0)))
    for header in (table.names[0], f"\ufeff{table.names[0]}"):
        if labels.dtype.kind == "O" and header in labels:
            rows = np.flatnonzero(codes == labels.get_loc(header))
            found.append(_rows_like(table, table.names, rows))
    return np.concatenate(found)


def _rows_like(table: Table, cells: Row, rows: np.ndarray) -> np.ndarray:
    """Those of the rows that have these cells after their first."""
    for column, cell in zip(table.columns[1:], cells[1:], strict=True):
        if not rows.size:
            break
        text = pc.utf8_trim_whitespace(column.take(rows).cast(pa.string())).fill_null("")
        rows = rows[pc.equal(text, cell).to_numpy()]
    return rows


def _date_columns(table: Table) -> list[int]:
    first, second = (kinds_of(table.row(min(row, len(table) - 1), 10)) for row in (0, 1))
    return [at for at, kinds in enumerate(zip(first, second, strict=True)) if "date" in kinds]


def _notes_below(table: Table) -> dict[int, str]:
    """The last rows that are not data. One with a number is a summary, or follows a blank row."""
    dated = _date_columns(table)
    notes: dict[int, str] = {}
    undecided: dict[int, str] = {}
    for row in range(len(table) - 1, max(0, len(table) - _MOST_NOTES), -1):
        cells = table.row(row, JUDGED_CELLS)
        if not any(cells) and not any(cells := table.row(row)):
            notes, undecided = notes | undecided, {}
            continue
        label, kinds = next(filter(None, cells)), list(map(kind_of, cells))
        if "number" not in kinds and len(table.columns) > len(cells):
            kinds = list(map(kind_of, table.row(row)))
        numbers = "number" in kinds
        if any(kinds[at] == "date" or (numbers and _has_digits(cells[at])) for at in dated):
            break
        if not dated and ("number" in kinds[1:] or "date" in kinds):
            break
        is_note = not undecided and (not numbers or (dated and is_summary(label)))
        (notes if is_note else undecided)[row] = label
    return notes


def _has_digits(cell: str) -> bool:
    return len(cell) < 30 and len(re.findall(r"\d", cell)) >= 4


def _note_above(table: Table) -> dict[int, str]:
    """The first row, if it holds units, or totals that are labelled at its end."""
    first, second = (table.row(min(row, len(table) - 1), JUDGED_CELLS) for row in (0, 1))
    apart = first[0] != second[0] or not first[0]
    # A unit such as [-] or [m] looks like a marker of a gap.
    wordy = any(first) and set(kinds_of(first)) <= {"text", "empty"}
    is_units = apart and wordy and (_date_columns(table) or not first[0])
    # So does one such as "EUR 1000" like an amount, but a row of data would have a time.
    is_units = is_units or (not first[0] and is_time(second[0]) and _are_units(first, second))
    label = next(filter(None, first[::-1]), "")
    is_sum = not first[0] and is_time(second[0]) and is_total(label)
    return {0: label} if is_units or is_sum else {}


def _are_units(row: Row, below: Row) -> bool:
    """Whether each of a row's cells has letters, and stands over a bare number."""
    pairs = [(cell, other) for cell, other in zip(row, below, strict=True) if cell]
    return bool(pairs) and all(
        re.search(r"[^\W\d]|[%=]", cell) and re.fullmatch(r"[-\d.,\s]*", other)
        for cell, other in pairs
    )


def _refuse_overflow(table: Table) -> None:
    for column in table.columns[table.width :] if table.width else []:
        if column.null_count < len(column):
            row = table.row_number(int(column.is_valid().to_numpy().argmax()))
            raise InputError(
                f"Row {row:,} has more cells than the header's {table.width}. Put quotes around "
                f"cells that contain {table.delimiter!r}, or name the extra column."
            )
