"""Rows that head a group of rows, such as a measure over its products or a year over its months."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from cohortcast.panel.io.reading.cells import is_year, kind_of
from cohortcast.panel.io.reading.grouping import distinct_rows
from cohortcast.panel.io.reading.names import is_summary
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.time_components import part_of_labels

_MOST_HEADINGS = 500


def under_headings(table: Table) -> tuple[Table, list[str]]:
    """The table without its headings' rows, and the headings that it can do without.

    It cannot if the labels under one repeat those under another. They then become a first column.
    """
    if not len(table):
        return table, []
    years = _year_rows(table)
    rows = years if years.size else _lone_labels(table)
    if not rows.size:
        return table, []
    rest, labels = table.without(rows), [table.row(row, 1)[0] for row in rows]
    sections = np.delete(np.searchsorted(rows, np.arange(len(table))), rows)
    headings = pa.array([table.title or None, *labels], pa.string()).take(sections)
    wider = replace(
        rest,
        names=["year" if years.size else "section", *rest.names],
        columns=[pa.chunked_array([headings]), *rest.columns],
        width=rest.width and rest.width + 1,
    )
    keys = [at for at in range(len(rest.names[:10])) if at == 0 or rest.kind(at) != "number"]
    repeats = distinct_rows(wider, [0, *(at + 1 for at in keys)]) > distinct_rows(rest, keys)
    return (wider, []) if years.size or (repeats and not headings.null_count) else (rest, labels)


def _year_rows(table: Table) -> np.ndarray:
    """The years in a first column that otherwise holds months or quarters, as a pivot table's."""
    codes, labels = table.keys(0)
    if len(labels) < _MOST_HEADINGS and is_year(table.row(0, 1)[0]):
        others = [own for own in labels if not is_year(own) and not is_summary(own)]
        if part_of_labels(others, named=True) in ("month", "quarter"):
            return np.flatnonzero(np.array([*map(is_year, labels), False])[codes])
    return np.empty(0, dtype=np.int64)


def _lone_labels(table: Table) -> np.ndarray:
    """The rows that have a word in their first cell and nothing else, if they are few."""
    none = np.empty(0, dtype=np.int64)
    if not table.columns[1].null_count:
        return none
    rows = np.flatnonzero(table.columns[1].is_null().to_numpy() & (table.keys(0).codes >= 0))
    for column in table.columns[2:]:
        rows = rows[column.take(rows).is_null().to_numpy()] if rows.size else rows
    if len(rows) >= min(_MOST_HEADINGS, len(table) / 2):
        return none
    return rows if all(kind_of(table.row(row, 1)[0]) == "text" for row in rows.tolist()) else none
