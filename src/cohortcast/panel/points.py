"""Rows of (series, time, value): sorting them, and merging those that repeat."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.messages import Message
from cohortcast.panel.keys import BLOCK
from cohortcast.panel.time.calendar import spell_time


class Points(NamedTuple):
    """`series` indexes `ids`, and `when` indexes the sorted `times`."""

    series: np.ndarray
    when: np.ndarray
    values: np.ndarray
    ids: np.ndarray
    times: pd.Index

    def take(self, rows: np.ndarray) -> "Points":
        return self._replace(
            series=self.series[rows], when=self.when[rows], values=self.values[rows]
        )

    def without_times(self, dropped: np.ndarray) -> "Points":
        kept, codes = self.take(~dropped[self.when]), np.cumsum(~dropped, dtype=np.int32) - 1
        return kept._replace(when=codes[kept.when], times=self.times[~dropped])

    def without_series(self, dropped: np.ndarray) -> "Points":
        """Also without the times that only they had."""
        kept, codes = self.take(~dropped[self.series]), np.cumsum(~dropped, dtype=np.int32) - 1
        kept = kept._replace(series=codes[kept.series], ids=self.ids[~dropped])
        return kept.without_times(np.bincount(kept.when, minlength=len(self.times)) == 0)

    def bounds(self) -> np.ndarray:
        """Where each series begins and ends, once the rows are sorted."""
        return np.searchsorted(self.series, np.arange(len(self.ids) + 1, dtype=self.series.dtype))

    def error(self, row: int | np.integer, problem: str) -> InputError:
        name, time = str(self.ids[self.series[row]]), spell_time(self.times[self.when[row]])
        return InputError(Message("Series {!r} at {} {}.", name, time, problem))


def in_order(rows: Points, duplicates: str) -> Points:
    """Ordered by series and time, with one row for each."""
    count, width = len(rows.ids), len(rows.times)
    cells = np.multiply(rows.series, width, dtype=np.int32 if count * width < 2**31 else np.int64)
    cells += rows.when
    if (cells[1:] > cells[:-1]).all():
        return rows
    if count * width <= 4 * len(cells):
        # Most cells of the grid have a row, so placing the rows beats sorting them.
        grid, filled = np.empty(count * width), np.zeros(count * width, dtype=bool)
        for first in range(0, len(cells), BLOCK):
            places = cells[first : first + BLOCK].astype(np.intp)
            grid[places], filled[places] = rows.values[first : first + BLOCK], True
        if np.count_nonzero(filled) == len(cells):
            series = np.repeat(np.arange(count, dtype=np.int32), width)
            when = np.tile(np.arange(width, dtype=np.int32), count)
            placed = rows._replace(series=series, when=when, values=grid)
            return placed if len(cells) == len(grid) else placed.take(filled)
    # Adding in the order of size makes a sum independent of the order of the rows.
    adding = duplicates in ("sum", "mean")
    order = np.lexsort((rows.values, cells) if adding else (cells,))
    rows, cells = rows.take(order), cells[order]
    return _merged(rows, np.append(True, cells[1:] != cells[:-1]), duplicates)


def _merged(rows: Points, is_first: np.ndarray, rule: str) -> Points:
    if is_first.all():
        return rows
    if rule == "error":
        raise rows.error(
            is_first.argmin(),
            "has more than one row. " + _remedy(rows, is_first.argmin()),
        )
    firsts, known = np.flatnonzero(is_first), ~np.isnan(rows.values)
    counts = np.add.reduceat(known, firsts, dtype=np.int64)
    if rule == "last":
        merged = rows.values[np.maximum.reduceat(np.arange(len(known)) * known, firsts)]
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            merged = np.add.reduceat(np.where(known, rows.values, 0), firsts)
        if not (finite := np.isfinite(merged)).all():
            raise rows.error(firsts[finite.argmin()], "has rows too large to add up. Correct them")
        merged /= np.maximum(counts, 1) if rule == "mean" else 1
    return rows.take(firsts)._replace(values=np.where(counts > 0, merged, np.nan))


def _remedy(rows: Points, row: np.integer) -> str:
    time = rows.times[rows.when[row]]
    merge = Message("erge them with {duplicates:sum}, mean or last")
    apart = Message("name the columns that tell them apart with {id}")
    if not isinstance(time, pd.Timestamp):
        return Message("M{}, or {}", merge, apart)
    if not time.tz and 1 <= time.hour <= 3:
        zone = Message("If the clocks went back then, give {timezone}, such as Europe/Paris")
        return Message("{}. Otherwise m{}, or {}", zone, merge, apart)
    return Message("M{}, add up orders with {every:day}, or {}", merge, apart)
