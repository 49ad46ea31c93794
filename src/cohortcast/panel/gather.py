"""Gathers rows at any times, such as orders, into one value for each series and period."""

from dataclasses import replace

import numpy as np

from cohortcast._runtime.errors import InputError, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.far_rows import warn_of_long_pause
from cohortcast.panel.panel import Panel
from cohortcast.panel.points import Points, in_order
from cohortcast.panel.ragged import offsets_of, ranges
from cohortcast.panel.strays import MAX_GAPS
from cohortcast.panel.time.calendar import Calendar, spell_time
from cohortcast.panel.time.periods import check_finer, partly_covered

_PERIODS_PER_TIME = 1_000


def gather(
    points: Points, ticks: np.ndarray, calendar: Calendar, every: str, aggregate: str
) -> tuple[Points, np.ndarray]:
    """The sorted points of whole periods, and their ticks. `ticks` has each time's period."""
    valued = np.flatnonzero(np.bincount(points.when[~np.isnan(points.values)]))
    if not valued.size:
        return points, ticks
    check_finer(points.times[valued], every)
    if aggregate == "sum":
        warn_of_long_pause(points.times[valued], ticks[valued] // calendar.stride, every)
    cut_first, cut_last = partly_covered(points.times[valued], calendar, ticks[valued])
    first, last = ticks[valued[[0, -1]]]
    if aggregate == "last":
        points = points.take(np.argsort(points.when, kind="stable"))
    ticks, codes = np.unique(ticks, return_inverse=True)
    when = codes.astype(np.int32)[points.when]
    points = in_order(points._replace(when=when, times=calendar.times(ticks)), aggregate)
    partial = [first] * cut_first + [last] * cut_last
    first, last = first + cut_first * calendar.stride, last - cut_last * calendar.stride
    if first > last:
        raise InputError(
            Message("The dates cover no whole {}. Give a shorter period as {every}.", every)
        )
    if partial:
        _warn_of_parts(calendar, every, partial)
    if aggregate != "sum":
        return points.take((first <= ticks[points.when]) & (ticks[points.when] <= last)), ticks
    if (periods := (last - first) // calendar.stride + 1) > _PERIODS_PER_TIME * (len(valued) + 100):
        raise InputError(
            Message(
                "{:,} distinct times span {:,} {}s. Correct a mistyped date, or give a longer "
                "period as {every}.",
                len(valued),
                periods,
                every,
            )
        )
    whole = np.arange(first, last + 1, calendar.stride)
    return _with_zeros(points, (ticks - first) // calendar.stride, whole, calendar), whole


def _warn_of_parts(calendar: Calendar, every: str, ticks: list[int]) -> None:
    names = " and ".join(map(spell_time, calendar.times(np.unique(ticks))))
    message = f"Left out the {every} of {names}, which the dates cover only in part."
    warn(message)


def _with_zeros(points: Points, steps: np.ndarray, ticks: np.ndarray, calendar: Calendar) -> Points:
    """A point for each of `ticks` from a series' first value on. `steps` counts along them."""
    step, filled = steps[points.when], ~np.isnan(points.values)
    firsts = np.full(len(points.ids), len(ticks))
    np.minimum.at(firsts, points.series[filled], np.maximum(step[filled], 0))
    lengths = len(ticks) - firsts
    if lengths.sum() > len(step) + MAX_GAPS:
        raise InputError(
            Message(
                "{:,} series ({}) would have {:,} points. The limit is {:,} without rows. Give a "
                "longer period as {every}.",
                len(lengths),
                calendar.name,
                lengths.sum(),
                MAX_GAPS,
            )
        )
    values, offsets = np.zeros(lengths.sum()), offsets_of(lengths)
    inside = (step >= firsts[points.series]) & (step < len(ticks))
    values[((offsets[:-1] - firsts)[points.series] + step)[inside]] = points.values[inside]
    series = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    when = ranges(firsts, lengths).astype(np.int32)
    return Points(series, when, values, points.ids, calendar.times(ticks))


def carried_forward(panel: Panel) -> Panel:
    """A period without rows keeps the covariates of the one before.

    Left blank, they would tell a backtest that nothing was sold.
    """
    given = panel.covariates
    if given is None or not given.timed:
        return panel
    rows = ranges(given.offsets[:-1] + 1, panel.lengths - 1)
    sources = np.arange(len(given.table))
    sources[rows[np.isnan(given.table[rows]).all(axis=1)]] = 0
    table = given.table[np.maximum.accumulate(sources)]
    return replace(panel, covariates=replace(given, table=table))
