"""Columns that look like ids but only describe a row: its weekday, or the status of its value."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cohortcast.panel.io.reading.grouping import combinations, distinct_rows
from cohortcast.panel.io.reading.names import names_entity
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.keys import Keys
from cohortcast.panel.time.spellings import read_month

_MOST_LABELS = 31


def is_descriptor(
    table: Table, column: int, ids: list[int], time: list[int], times: Callable[[], Keys]
) -> bool:
    """Whether a column would only cut up series that are whole without it.

    The other `ids` must already give each series one row at each of its evenly spaced times. The
    column's labels then follow from the time, or come and go as a value's status does. Series that
    take turns, or that follow each other, do neither.
    """
    labels = table.keys(column)
    if not 1 < len(labels.labels) <= _MOST_LABELS or names_entity(table.names[column]):
        return False
    if distinct_rows(table, [*ids, *time]) < len(table):
        return False
    series, when = combinations(table, ids), times()
    order = np.lexsort((when.codes, series))
    within = np.diff(series[order]) == 0
    codes, moments = labels.codes[order], when.labels[when.codes[order]]
    changes = np.diff(codes)[within] != 0
    if not changes.any() or not are_even(np.diff(as_numbers(moments))[within]):
        return False
    if _spells_month(labels.labels, codes, moments):
        return True
    recurs = changes.sum() + series.max() + 1 > distinct_rows(table, [*ids, column])
    if recurs:
        return bool(changes.mean() < 0.8) or _follows_calendar(codes, moments)
    # A status such as "provisional" marks a few values, and is written after them.
    follows_value = any(table.kind(at) == "number" for at in {*range(column)} - {*ids, *time})
    return follows_value and bool(np.bincount(codes + 1).max() >= 0.6 * len(codes))


def as_numbers(times: pd.Index) -> np.ndarray:
    return times.asi8 if isinstance(times, pd.DatetimeIndex) else times.to_numpy(np.int64)


def are_even(steps: np.ndarray) -> bool:
    """Whether most steps are one step, give or take the length of a month."""
    usual = np.median(steps) if steps.size else 0
    return bool(usual > 0 and np.mean(np.abs(steps - usual) <= 0.11 * usual) >= 0.7)


def _follows_calendar(codes: np.ndarray, times: pd.Index) -> bool:
    """Whether the day of the week, or else the month, gives the label, but for a few slips."""
    if not isinstance(times, pd.DatetimeIndex):
        return False
    for part in (times.day_of_week, times.month):
        commonest = pd.Series(codes).groupby(part).value_counts().groupby(level=0).max()
        if len(commonest) >= 4 and commonest.sum() >= 0.9 * len(codes):
            return True
    return False


def _spells_month(labels: pd.Index, codes: np.ndarray, times: pd.Index) -> bool:
    months = np.array([read_month(str(label)) or 0 for label in labels])
    return isinstance(times, pd.DatetimeIndex) and np.array_equal(months[codes], times.month)
