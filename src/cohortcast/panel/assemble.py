"""Builds a Panel from rows of (series, time, value), whatever they were read from."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import DataWarning, InputError, check_choice, name_some
from cohortcast.panel.attach import with_columns
from cohortcast.panel.gaps import RULES, fill_gaps
from cohortcast.panel.keys import BLOCK, Keys, as_ids
from cohortcast.panel.panel import Panel, offsets_of
from cohortcast.panel.roles import Column
from cohortcast.panel.time.calendar import Calendar, spell_time
from cohortcast.panel.time.frequency import (
    Neighbours,
    check_spacing,
    infer_calendar,
    snap_to_months,
)

DUPLICATES = ("error", "sum", "mean", "last")
MAX_POINTS = 2_000_000_000
MAX_GAPS = 500_000_000
# Up to this many times, this many steps from all the others, are taken for a typing mistake.
_STRAY_TIMES, _STRAY_STEPS = 3, 1_000


@dataclass(frozen=True)
class Rules:
    """What to do about gaps and repeated rows, and the calendar if it is known."""

    missing: str = "last"
    duplicates: str = "error"
    calendar: Calendar | None = None

    def __post_init__(self) -> None:
        check_choice("rule for missing values", self.missing, RULES)
        check_choice("rule for duplicates", self.duplicates, DUPLICATES)


class _Rows(NamedTuple):
    """`series` indexes `ids`, and `when` indexes the sorted `times`."""

    series: np.ndarray
    when: np.ndarray
    values: np.ndarray
    ids: np.ndarray
    times: pd.Index

    def take(self, rows: np.ndarray) -> "_Rows":
        return self._replace(
            series=self.series[rows], when=self.when[rows], values=self.values[rows]
        )

    def bounds(self) -> np.ndarray:
        """Where each series begins and ends, once the rows are sorted."""
        return np.searchsorted(self.series, np.arange(len(self.ids) + 1, dtype=self.series.dtype))

    def error(self, row: int | np.integer, problem: str) -> InputError:
        name, time = str(self.ids[self.series[row]]), spell_time(self.times[self.when[row]])
        return InputError(f"Series {name!r} at {time} {problem}.")


def assemble_matrix(
    matrix: np.ndarray, ids: np.ndarray, times: Keys, rules: Rules, shared: Sequence[Column] = ()
) -> Panel:
    """From a (series, times) matrix, which is copied, and covariates that hold for all series."""
    (count, width), values = matrix.shape, np.array(matrix, order="C").ravel()
    in_order = np.array_equal(times.codes, np.arange(len(times.labels)))
    if values.size and in_order and not shared and (observed := np.isfinite(values)).all():
        # Without gaps, one series' times stand for all. A key per point would double the memory.
        pairs = Neighbours.of(times.codes, np.array([0, width]), width)
        calendar, ticks = _timeline(
            times.labels, pairs._replace(counts=pairs.counts * count), rules
        )
        if (np.diff(ticks) == calendar.stride).all():
            offsets, starts = offsets_of(np.full(count, width)), ticks[:1].repeat(count)
            names = as_ids(pd.Index(ids))
            return Panel(values, observed, offsets, names, starts, calendar, rules.missing)
    series = Keys(np.repeat(np.arange(count, dtype=np.int32), width), pd.Index(ids))
    columns = [Column(covariate, np.tile(cells, count)) for covariate, cells in shared]
    return assemble(series, Keys(np.tile(times.codes, count), times.labels), values, rules, columns)


def assemble(
    series: Keys, times: Keys, values: np.ndarray, rules: Rules, columns: Sequence[Column] = ()
) -> Panel:
    """From rows in any order. The times' labels are sorted. The Panel may keep `values` itself."""
    rows = _Rows(series.codes, times.codes, values, as_ids(series.labels), times.labels)
    complete = bool(np.isfinite(values).all())
    if not complete and (infinite := np.isinf(values)).any():
        raise rows.error(infinite.argmax(), "is infinite. Correct the value or leave it empty")
    rows = _sorted(rows, rules.duplicates)
    neighbours = Neighbours.of(rows.when, rows.bounds(), len(rows.times))
    calendar, ticks = _timeline(rows.times, neighbours, rules)
    if not complete:
        rows = rows.take(~np.isnan(rows.values))
    if not rows.values.size:
        raise InputError("The data has no values. Give at least one series with one value.")
    panel = _on_calendar(rows, ticks, calendar, rules.missing)
    if not columns:
        return panel
    places = pd.Index(panel.ids).get_indexer(rows.ids)[series.codes]
    return with_columns(panel, places, ticks[times.codes], columns, rules.duplicates)


def _timeline(times: pd.Index, neighbours: Neighbours, rules: Rules) -> tuple[Calendar, np.ndarray]:
    """The calendar, and each distinct time's tick on it."""
    calendar = rules.calendar or infer_calendar(times, neighbours)
    ticks = calendar.ticks(snap_to_months(times, neighbours, calendar))
    if rules.calendar:
        check_spacing(times, ticks, neighbours, calendar)
    return calendar, ticks


def _sorted(rows: _Rows, duplicates: str) -> _Rows:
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


def _merged(rows: _Rows, is_first: np.ndarray, rule: str) -> _Rows:
    if is_first.all():
        return rows
    if rule == "error":
        raise rows.error(
            is_first.argmin(),
            "has more than one row. Merge them with --duplicates sum, mean or last, or name the "
            "columns that tell them apart with --id" + _clock_change_hint(rows, is_first.argmin()),
        )
    firsts, known = np.flatnonzero(is_first), ~np.isnan(rows.values)
    counts = np.add.reduceat(known, firsts, dtype=np.int64)
    if rule == "last":
        merged = rows.values[np.maximum.reduceat(np.arange(len(known)) * known, firsts)]
    else:
        merged = np.add.reduceat(np.where(known, rows.values, 0), firsts)
        merged /= np.maximum(counts, 1) if rule == "mean" else 1
    return rows.take(firsts)._replace(values=np.where(counts > 0, merged, np.nan))


def _clock_change_hint(rows: _Rows, row: np.integer) -> str:
    time = rows.times[rows.when[row]]
    at_night = isinstance(time, pd.Timestamp) and not time.tz and 1 <= time.hour <= 3
    return ". If the clocks went back then, give --timezone" if at_night else ""


def _on_calendar(rows: _Rows, ticks: np.ndarray, calendar: Calendar, missing: str) -> Panel:
    counts = np.diff(rows.bounds())
    if not counts.all():
        message = f"Left out series without any value: {name_some(rows.ids[counts == 0])}."
        warnings.warn(message, DataWarning, stacklevel=5)
    ids, counts = rows.ids[counts > 0], counts[counts > 0]
    bounds, steps = offsets_of(counts), ticks // calendar.stride
    _check_beat(rows, bounds, ticks % calendar.stride, calendar)
    first, last = rows.when[bounds[:-1]], rows.when[bounds[1:] - 1]
    lengths = steps[last] - steps[first] + 1
    values, observed = rows.values, np.ones(len(rows.values), dtype=bool)
    if (gapped := lengths > counts).any():
        _check_strays(rows, bounds, steps, calendar)
        _check_size(lengths, counts, ids, calendar)
        offsets = offsets_of(lengths)
        values = np.full(offsets[-1], np.nan)
        values[np.repeat(offsets[:-1] - steps[first], counts) + steps[rows.when]] = rows.values
        observed = ~np.isnan(values)
        fill_gaps(values, offsets, missing, calendar.season)
        gaps = offsets[-1] - bounds[-1]
        warnings.warn(
            f"Filled {gaps:,} gap{'s' * int(gaps > 1)} in {gapped.sum():,} series with "
            f"{RULES[missing]} (--missing {missing}): {name_some(ids[gapped])}. "
            "Gaps are never scored.",
            DataWarning,
            stacklevel=5,
        )
    return Panel(values, observed, offsets_of(lengths), ids, ticks[first], calendar, missing)


def _check_beat(rows: _Rows, bounds: np.ndarray, phases: np.ndarray, calendar: Calendar) -> None:
    """Series may differ in phase, as in the weekday of a week, but each must keep its own."""
    if not np.ptp(phases):
        return
    phase = phases[rows.when]
    changed = phase != np.repeat(phase[bounds[:-1]], np.diff(bounds))
    if changed.any():
        series = np.searchsorted(bounds, changed.argmax(), side="right") - 1
        own = phase[bounds[series] : bounds[series + 1]]
        distinct, counts = np.unique(own, return_counts=True)
        row = bounds[series] + (own != distinct[counts.argmax()]).argmax()
        raise rows.error(row, f"is off its calendar ({calendar.name}). Correct or remove that row")


def _check_strays(rows: _Rows, bounds: np.ndarray, steps: np.ndarray, calendar: Calendar) -> None:
    """Refuse a mistyped year: a few times far from all others, in a series that has both."""
    used = np.flatnonzero(np.bincount(rows.when, minlength=len(steps)))
    jumps = np.diff(steps[used])
    far = np.flatnonzero(jumps > max(_STRAY_STEPS, 100 * np.median(jumps)))
    firsts, lasts = bounds[:-1], bounds[1:] - 1
    for at in far[(far < _STRAY_TIMES) | (far >= len(jumps) - _STRAY_TIMES)]:
        across = (rows.when[firsts] <= used[at]) & (rows.when[lasts] > used[at])
        if across.any():
            raise rows.error(
                (firsts if 2 * at + 1 < len(jumps) else lasts)[across.argmax()],
                f"lies {jumps[at]:,} steps ({calendar.name}) from the rest of the data. "
                "Correct the mistyped date or remove that row",
            )


def _check_size(lengths: np.ndarray, rows: np.ndarray, ids: np.ndarray, calendar: Calendar) -> None:
    """Refuse a span that is nearly all gaps before any memory is taken for it."""
    hollow, total = lengths > 100 * rows + 10_000, lengths.sum(dtype=np.float64)
    if hollow.any() or total > min(MAX_POINTS, rows.sum() + MAX_GAPS):
        worst = int((hollow if hollow.any() else lengths - rows).argmax())
        raise InputError(
            f"Series {str(ids[worst])!r} has {rows[worst]:,} values but spans {lengths[worst]:,} "
            f"steps ({calendar.name}). Correct a mistyped date, or round uneven times to one "
            "frequency."
        )
