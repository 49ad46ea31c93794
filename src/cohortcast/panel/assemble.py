"""Builds a Panel from rows of (series, time, value), whatever they were read from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, check_choice, name_some, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.attach import with_columns
from cohortcast.panel.far_rows import check_steps, far_series
from cohortcast.panel.gaps import RULES, fill_gaps
from cohortcast.panel.gather import carried_forward, gather
from cohortcast.panel.keys import Keys, as_ids
from cohortcast.panel.panel import Panel, offsets_of
from cohortcast.panel.points import Points, in_order
from cohortcast.panel.roles import Column
from cohortcast.panel.strays import (
    MAX_POINTS,
    check_even,
    check_phase,
    check_size,
    stray_days,
    warn_of_stray_days,
)
from cohortcast.panel.time.calendar import Calendar
from cohortcast.panel.time.frequency import (
    Neighbours,
    check_spacing,
    infer_calendar,
    snap_to_months,
)
from cohortcast.panel.time.periods import PERIODS, periods_of

__all__ = ["MAX_POINTS", "Rules", "assemble", "assemble_matrix"]

AGGREGATES = ("sum", "mean", "last")
DUPLICATES = ("error", *AGGREGATES)


@dataclass(frozen=True)
class Rules:
    """What to do about gaps and repeated rows, and the calendar or the periods, if known."""

    missing: str = "last"
    duplicates: str = "error"
    calendar: Calendar | None = None
    every: str | None = None
    aggregate: str | None = None

    def __post_init__(self) -> None:
        check_choice("rule for missing values", self.missing, RULES)
        check_choice("rule for duplicates", self.duplicates, DUPLICATES)
        if self.every is not None:
            check_choice("period", self.every, PERIODS)
        if self.aggregate is not None:
            check_choice("aggregate", self.aggregate, AGGREGATES)
            if self.every is None:
                raise InputError(
                    Message("{aggregate} needs a period. Add one, such as {every:day}.")
                )

    @property
    def merges(self) -> bool:
        """Whether several rows may make one value."""
        return self.every is not None or self.duplicates != "error"

    @property
    def adds_up(self) -> bool:
        """Whether that value is their sum."""
        return self.aggregate in (None, "sum") if self.every else self.duplicates == "sum"


def assemble_matrix(
    matrix: np.ndarray, ids: np.ndarray, times: Keys, rules: Rules, shared: Sequence[Column] = ()
) -> Panel:
    """From a (series, times) matrix, which is copied, and covariates that hold for all series."""
    (count, width), values = matrix.shape, np.array(matrix, order="C").ravel()
    plain = np.array_equal(times.codes, np.arange(len(times.labels))) and not (
        shared or rules.every
    )
    if values.size and plain and (observed := np.isfinite(values)).all():
        # Without gaps, one series' times stand for all. A key per point would double the memory.
        pairs = Neighbours.of(times.codes, np.array([0, width]), width)
        pairs = pairs._replace(counts=pairs.counts * count)
        if panel := _unbroken(values, observed, as_ids(pd.Index(ids)), times.labels, pairs, rules):
            return panel
    series = Keys(np.repeat(np.arange(count, dtype=np.int32), width), pd.Index(ids))
    columns = [Column(covariate, np.tile(cells, count)) for covariate, cells in shared]
    return assemble(series, Keys(np.tile(times.codes, count), times.labels), values, rules, columns)


def _unbroken(
    values: np.ndarray,
    observed: np.ndarray,
    ids: np.ndarray,
    times: pd.Index,
    neighbours: Neighbours,
    rules: Rules,
) -> Panel | None:
    """The panel of series that all have these times, unless those skip a step."""
    if rules.missing != "zero" and stray_days(times, neighbours, rules.calendar).any():
        return None
    calendar, ticks = _timeline(times, neighbours, rules)
    if (np.diff(ticks) != calendar.stride).any():
        return None
    offsets, starts = offsets_of(np.full(len(ids), len(times))), ticks[:1].repeat(len(ids))
    return Panel(values, observed, offsets, ids, starts, calendar, rules.missing)


def assemble(
    series: Keys, times: Keys, values: np.ndarray, rules: Rules, columns: Sequence[Column] = ()
) -> Panel:
    """From rows in any order. The times' labels are sorted. The Panel may keep `values` itself."""
    rows = Points(series.codes, times.codes, values, as_ids(series.labels), times.labels)
    if not np.isfinite(values).all() and (infinite := np.isinf(values)).any():
        raise rows.error(infinite.argmax(), "is infinite. Correct the value or leave it empty")
    far = far_series(rows, bool(rules.every), sparse=rules.missing == "zero" and not rules.every)
    if far.any():
        columns = [Column(covariate, cells[~far[rows.series]]) for covariate, cells in columns]
        rows = rows.without_series(far)
    if rules.every:
        return _in_periods(rows, columns, rules.every, rules)
    points = in_order(rows, rules.duplicates)
    neighbours = Neighbours.of(points.when, points.bounds(), len(points.times))
    stray = np.zeros(len(points.times), dtype=bool)
    if rules.missing != "zero":
        stray = stray_days(points.times, neighbours, rules.calendar)
    if stray.any():
        warn_of_stray_days(points.times[stray])
        points = points.without_times(stray)
        neighbours = Neighbours.of(points.when, points.bounds(), len(points.times))
    calendar, ticks = _timeline(points.times, neighbours, rules)
    panel = _on_calendar(points, ticks, calendar, rules.missing)
    if not columns:
        return panel
    places = pd.Index(panel.ids).get_indexer(rows.ids)[rows.series]
    places[stray[rows.when]] = -1
    row_ticks = ticks[np.cumsum(~stray) - 1][rows.when]
    return with_columns(panel, places, row_ticks, columns, rules.duplicates)


def _in_periods(rows: Points, columns: Sequence[Column], every: str, rules: Rules) -> Panel:
    calendar, periods = periods_of(rows.times, every)
    aggregate = rules.aggregate or "sum"
    points = rows if rules.duplicates == "error" else in_order(rows, rules.duplicates)
    points, ticks = gather(points, periods, calendar, every, aggregate)
    panel = _on_calendar(points, ticks, calendar, rules.missing)
    if not columns:
        return panel
    order = np.argsort(rows.when, kind="stable")
    places = pd.Index(panel.ids).get_indexer(rows.ids)[rows.series[order]]
    columns = [Column(covariate, cells[order]) for covariate, cells in columns]
    panel = with_columns(panel, places, periods[rows.when[order]], columns, aggregate)
    return carried_forward(panel) if aggregate == "sum" else panel


def _timeline(times: pd.Index, neighbours: Neighbours, rules: Rules) -> tuple[Calendar, np.ndarray]:
    """The calendar, and each distinct time's tick on it."""
    calendar = rules.calendar or infer_calendar(times, neighbours)
    ticks = calendar.ticks(snap_to_months(times, neighbours, calendar))
    if rules.calendar:
        check_spacing(times, ticks, neighbours, calendar)
    elif rules.missing != "zero":
        check_even(ticks, neighbours, calendar)
    return calendar, ticks


def _on_calendar(rows: Points, ticks: np.ndarray, calendar: Calendar, missing: str) -> Panel:
    if (empty := np.isnan(rows.values)).any():
        rows = rows.take(~empty)
    if not rows.values.size:
        raise InputError("The data has no values. Give at least one series with one value.")
    counts = np.diff(rows.bounds())
    if not counts.all():
        message = f"Left out series without any value: {name_some(rows.ids[counts == 0])}."
        warn(message)
    ids, counts = rows.ids[counts > 0], counts[counts > 0]
    bounds, steps = offsets_of(counts), ticks // calendar.stride
    check_phase(rows, bounds, ticks % calendar.stride, calendar)
    first, last = rows.when[bounds[:-1]], rows.when[bounds[1:] - 1]
    lengths = steps[last] - steps[first] + 1
    values, observed = rows.values, np.ones(len(rows.values), dtype=bool)
    if (gapped := lengths > counts).any():
        check_steps(rows, steps, calendar)
        check_size(lengths, counts, ids, calendar)
        offsets = offsets_of(lengths)
        values = np.full(offsets[-1], np.nan)
        values[np.repeat(offsets[:-1] - steps[first], counts) + steps[rows.when]] = rows.values
        observed = ~np.isnan(values)
        fill_gaps(values, offsets, missing, calendar.season)
        gaps = offsets[-1] - bounds[-1]
        warn(
            Message(
                "Filled {:,} gap{} in {:,} series with {} ({missing:{}}): {}. Gaps are never "
                "scored.",
                gaps,
                "s" * int(gaps > 1),
                gapped.sum(),
                RULES[missing],
                missing,
                name_some(ids[gapped]),
            )
        )
    return Panel(values, observed, offsets_of(lengths), ids, ticks[first], calendar, missing)
