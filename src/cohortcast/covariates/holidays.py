"""Turns a panel's holiday regions into known covariates, which then need no plan."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from cohortcast.panel.covariates import Covariate
from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import offsets_of, ranges
from cohortcast.panel.time.calendar import DAY, WEEK, wall_clock

_NONE = "none"
_NEAR = 3  # Days on either side.
_COUNTS = ("holidays", "days before holidays", "days after holidays")
_NAMES = ("holiday", "eve of", "morrow of")


def with_holidays(panel: Panel, h: int) -> Panel:
    """With columns that count and name the holidays in, before and after each step."""
    given = panel.covariates
    if given is None or not given.holidays:
        return panel
    counts, earliest = panel.lengths + h, panel.first_steps.min()
    series, steps = np.repeat(np.arange(len(panel)), counts), ranges(panel.first_steps, counts)
    starts, stops = _days_of(panel, np.arange(earliest, steps.max() + 2))
    first, last = starts.min() - 62, stops.max() + 62
    regions, region_of = np.unique(given.regions().astype(str), return_inverse=True)
    years = np.array([first, last]).view("M8[D]").astype("M8[Y]").view(np.int64) + 1970
    listed = [_holidays(region, *years.tolist()) for region in regions]
    names = (_NONE, *sorted({name for days in listed for name in days.values()}))
    codes = np.zeros((len(regions), last - first), dtype=np.int64)
    for row, days in zip(codes, listed, strict=True):
        inside = [day for day in days if first <= day < last]
        row[np.array(inside, dtype=np.int64) - first] = [names.index(days[day]) for day in inside]
    columns = _columns(codes, starts - first, stops - first).astype(np.float32)
    taken = {column.name for column in given.columns}
    added = [Covariate(name + "'" * (name in taken), "known") for name in _COUNTS]
    added += [Covariate(name + "'" * (name in taken), "known", names) for name in _NAMES]
    table = np.hstack([given.at(series, steps), columns[region_of[series], steps - earliest]])
    layout: dict[str, Any] = {
        "offsets": offsets_of(counts),
        "first_steps": panel.first_steps,
        "holidays": None,
    }
    covariates = replace(given, timed=(*given.timed, *added), table=table, **layout)
    return replace(panel, covariates=covariates)


def _days_of(panel: Panel, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first day of all steps but the last, and the day after their last, from 1970."""
    calendar = panel.calendar
    if calendar.unit == "month":
        edges = (steps * calendar.stride).astype("M8[M]").astype("M8[D]").view(np.int64)
        return edges[:-1], edges[1:]
    ticks = steps[:-1] * calendar.stride + panel.starts[0] % calendar.stride
    days = wall_clock(calendar.times(ticks)) // DAY
    length = max((calendar.duration or DAY) // DAY, 1)
    # A week may be dated by its first day or its last. Fridays to Sundays are taken for ends.
    if calendar.duration == WEEK and (days[0] + 3) % 7 >= 4:
        days = days - 6
    return days, days + length


@cache
def _holidays(region: str, first_year: int, last_year: int) -> dict[int, str]:
    """Day from 1970 -> name, in English where the package has it, whatever the machine's locale."""
    if not region:
        return {}
    import holidays

    country, _, part = region.partition("-")
    years = range(first_year, last_year + 1)
    listed = holidays.country_holidays(country, part or None, years, language="en_US")
    return {int(np.datetime64(day, "D").astype(np.int64)): name for day, name in listed.items()}


def _columns(codes: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """(regions, steps, 6) counts and names, from each (regions, days) day's holiday, or 0."""
    days = np.arange(codes.shape[1])
    totals = np.pad(np.cumsum(codes > 0, axis=1), [(0, 0), (1, 0)])
    coming = np.minimum.accumulate(np.where(codes > 0, days, days[-1])[:, ::-1], axis=1)[:, ::-1]

    def count(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return totals[:, high] - totals[:, low]

    def name(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return np.where(coming[:, low] < high, np.take_along_axis(codes, coming[:, low], 1), 0)

    length = np.minimum(stops - starts, 31)
    counts = count(starts, stops), count(stops, stops + _NEAR), count(starts - _NEAR, starts)
    names = name(starts, stops), name(stops, stops + length), name(starts - length, starts)
    return np.stack([*counts, *names], axis=2)
