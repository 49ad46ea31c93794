"""Finds the columns that tell series apart, and joins them into one id."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.names import plain, suggests_id
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.writing import unescape
from cohortcast.panel.keys import Keys, integer_keys

ID_SEPARATOR = "/"


def is_whole(table: Table, column: int) -> bool:
    cells = table.sample(column) if table.kind(column) == "number" else []
    return bool(cells) and all(re.fullmatch(r"[-+]?\d+(\.0*)?", cell) for cell in cells)


def combinations(table: Table, columns: Sequence[int]) -> np.ndarray:
    """One code per row, counted from 0, for its cells in these columns."""
    codes = np.zeros(len(table), dtype=np.int32)
    for column in columns:
        keys = table.keys(column)
        codes = integer_keys(codes.astype(np.int64) * (len(keys.labels) + 1) + keys.codes).codes
    return codes


def distinct_rows(table: Table, columns: Sequence[int]) -> int:
    if len(columns) == 1:
        return len(table.keys(columns[0]).labels)
    return int(combinations(table, columns).max()) + 1


def examples_of(codes: np.ndarray) -> np.ndarray:
    """One row for each code."""
    examples = np.empty(codes.max() + 1, dtype=np.int64)
    examples[codes] = np.arange(len(codes))
    return examples


def numbers_orders(table: Table, column: int, time: list[int]) -> bool:
    """Whether each label belongs to one time, as an order's number does and a series' name not."""
    count = len(table.keys(column).labels)
    if count < max(3, len(table) / 100) or distinct_rows(table, time) == 1:
        return False
    labelled = table.keys(column).codes >= 0
    return bool(
        np.count_nonzero(np.bincount(combinations(table, [column, *time])[labelled])) <= 1.1 * count
    )


def find_ids(table: Table, free: list[int], time: list[int]) -> list[int]:
    """The columns that, with the time, tell the rows of a long table apart."""
    rows, moments = len(table), distinct_rows(table, time)

    def has_history(ids: list[int]) -> bool:
        """An order number tells rows apart too, but leaves each series one point."""
        return moments == 1 or distinct_rows(table, ids) <= 0.75 * rows

    wordy = [at for at in free if table.kind(at) != "number"]
    named = [at for at in free if suggests_id(table.names[at])]
    if len(free) == 1 and (wordy or named):
        return free
    for exact in (at for at in named if plain(table.names[at]) == "id" and has_history([at])):
        if distinct_rows(table, [exact, *time]) == rows:
            return [exact]
    ids = [at for at in named if has_history([at]) and table.keys(at).codes.min() >= 0]
    found = distinct_rows(table, [*ids, *time])
    for at in (at for at in wordy if at not in ids):
        if found < rows and (more := distinct_rows(table, [*ids, at, *time])) > found:
            ids, found = ([*ids, at], more) if has_history([*ids, at]) else (ids, found)
    # Numbers are ids only if they settle nearly every repeat and fill the calendar, unlike values.
    numbered: list[int] = []
    for at in [at for at in free[:20] if at not in ids and at not in wordy]:
        if found > 0.95 * rows:
            break
        wider = [*ids, *numbered, at]
        more = distinct_rows(table, [*wider, *time])
        dense = distinct_rows(table, wider) * moments <= 4 * rows
        if more > 1.3 * found and dense and has_history(wider):
            numbered, found = [*numbered, at], more
    return sorted(ids + numbered if found > 0.95 * rows else ids)


def series_keys(table: Table, columns: Sequence[int]) -> Keys:
    """Each row's id. Several columns join as store/item, where all but one may be empty."""
    series = _as_typed(table, columns[0])
    if len(columns) > 1:
        codes = combinations(table, columns)
        parts = list(zip(*id_parts(table, columns, codes), strict=True))
        names = [ID_SEPARATOR.join(filter(None, own)) for own in parts]
        if len(set(names)) < len(names):
            names = [ID_SEPARATOR.join(own) for own in parts]
        if len(set(names)) < len(names):
            names = [
                ID_SEPARATOR.join(re.sub(r"[/\\]", r"\\\g<0>", p) for p in own) for own in parts
            ]
        labels = [name if any(own) else None for name, own in zip(names, parts, strict=True)]
        series = Keys(codes, pd.Index(names)).relabelled(pd.Index(labels, dtype=object))
    if series.codes.min() < 0:
        row = table.row_number(series.first_row(-1))
        raise InputError(
            f"Row {row:,} has no id in {table.spell(columns)}. Fill it in or remove the row."
        )
    return series


def id_parts(table: Table, columns: Sequence[int], codes: np.ndarray) -> list[np.ndarray]:
    """For each column, its text in the rows of each code."""
    rows, keys = examples_of(codes), [_as_typed(table, column) for column in columns]
    return [np.append(own.labels.astype(str), "")[own.codes[rows]] for own in keys]


def _as_typed(table: Table, column: int) -> Keys:
    keys = table.keys(column)
    if keys.labels.dtype.kind == "f" and (keys.labels % 1 == 0).all():
        return Keys(keys.codes, keys.labels.astype(np.int64))
    if table.escaped and keys.labels.dtype == object:
        return keys.relabelled(pd.Index([unescape(label) for label in keys.labels], dtype=object))
    return keys
