"""Which cycles `Auto` and its members look for in a panel."""

from dataclasses import replace

import numpy as np

from cohortcast.linear.classical.seasonality import SeasonalPattern, find_season
from cohortcast.panel.lags import resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY

_WEEKS_IN_A_YEAR = 52
_SEASONS_MEASURED = 30  # Older ones have next to no weight in a pattern.


def seasons_of(panel: Panel) -> tuple[int, ...]:
    """The calendar's seasons, or the one in the values if the calendar has none. (1,) for none."""
    calendar = panel.calendar
    if calendar.seasons or calendar.unit == "month":
        return calendar.seasons or (1,)
    return (find_season(panel.values, panel.offsets),)


def seasons_and_year(panel: Panel) -> tuple[int, ...]:
    """The seasons, and for daily data a year of whole weeks."""
    seasons = seasons_of(panel)
    return (*seasons, _WEEKS_IN_A_YEAR * seasons[-1]) if panel.calendar.duration == DAY else seasons


def cycles_of(panel: Panel) -> np.ndarray:
    """Those of them that a typical series spans."""
    cycles = seasons_and_year(panel)
    length = np.median(panel.lengths)
    return np.array([cycle for cycle in cycles if 1.1 * cycle <= length] or [1], dtype=np.int64)


def daily_routine(panel: Panel, h: int) -> int:
    """The steps in a day, if the data is finer and `h` is whole days, and else 0.

    Such forecasts are mostly made at one time of day: that at which the data ends.
    """
    calendar = panel.calendar
    is_finer = 0 < (calendar.duration or 0) < DAY and bool(calendar.seasons)
    return calendar.seasons[0] if is_finer and h % calendar.seasons[0] == 0 else 0


def adjustable_season(panel: Panel) -> int:
    """The longest season that a typical series holds four times, or else the shortest."""
    seasons = seasons_of(panel)
    return max((s for s in seasons if 4 * s <= np.median(panel.lengths)), default=seasons[0])


def seasonal_lags(panel: Panel) -> np.ndarray:
    """The usual lags, and those around a season that only the values show."""
    lags = resolve_lags(None, panel)
    if panel.calendar.seasons or (season := seasons_of(panel)[0]) == 1:
        return lags
    return np.union1d(lags, [season - 1, season, season + 1])


def adjust(panel: Panel, hidden: np.ndarray, season: int) -> tuple[Panel, SeasonalPattern]:
    """The series without their seasonal pattern, which is measured before the first window."""
    starts, stops = panel.offsets[:-1], panel.offsets[1:] - hidden.max()
    old_seasons = np.maximum((stops - starts) // season - _SEASONS_MEASURED, 0)
    pattern = SeasonalPattern.of(panel.values, starts + old_seasons * season, stops, season)
    if season == 1:
        return panel, pattern
    return replace(panel, values=pattern.remove(panel.values, panel.offsets)), pattern
