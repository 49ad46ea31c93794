"""Which lags a model reads when the user leaves the choice to the data."""

from collections.abc import Sequence
from numbers import Integral

import numpy as np

from cohortcast._runtime.errors import InputError, check_count
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY, HOUR, MINUTE, WEEK, Calendar

Lags = int | Sequence[int] | None

MAX_LAG_COUNT = 2_000


def resolve_lags(lags: Lags, panel: Panel) -> np.ndarray:
    """Sorted lags. The defaults stop at a third of a typical series, so that rows remain."""
    if lags is None:
        usual = np.array(usual_lags(panel.calendar), dtype=np.int64)
        return usual[usual <= max(1, np.median(panel.lengths) // 3)]
    chosen: Sequence[int]
    if isinstance(lags, Integral):
        chosen = range(1, check_count("lags", lags) + 1)
    elif isinstance(lags, list | tuple | range | np.ndarray) and len(lags):
        chosen = sorted({check_count("Each lag", lag) for lag in lags})
    else:
        raise InputError(f"lags must be a whole number, a list of them or None, not {lags!r}.")
    if len(chosen) > MAX_LAG_COUNT:
        raise InputError(f"At most {MAX_LAG_COUNT:,} lags can be fitted. List those that matter.")
    return np.array(chosen, dtype=np.int64)


def usual_lags(calendar: Calendar) -> list[int]:
    """Hourly and 5-minute lags are those of Cluster-and-Conquer (Pathak et al., 2021)."""
    season, duration = calendar.season, calendar.duration
    if calendar.unit == "month":
        return list(range(1, max(2, season + (season + 3) // 4) + 1))
    if duration == 5 * MINUTE:
        return [*range(1, 15), 24, 25, 26]
    if duration is None or season == 1:
        return list(range(1, 13))
    if duration >= WEEK:
        return sorted({*range(1, 9), season - 1, season, season + 1})
    if duration >= DAY:
        return [*range(1, 2 * season + 1), 3 * season, 4 * season]
    week = calendar.seasons[-1]
    if duration >= HOUR:
        days = (1, week, 2 * week)
        return sorted({first + lag for first in days for lag in range(season)})
    return sorted(
        {*range(1, 13), *(cycle + near for cycle in (season, week) for near in (-1, 0, 1))}
    )
