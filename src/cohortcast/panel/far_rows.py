"""A few rows that lie far before or after all the others, as those with a mistyped year do."""

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some, warn
from cohortcast.panel.points import Points
from cohortcast.panel.time.calendar import DAY, Calendar, spell_time, wall_clock
from cohortcast.panel.time.frequency import YEARS

# A third of the distinct days, or times, may be outliers at either end, within these bounds.
_FEW, _MOST = 3, 10
_FAR_STEPS = 1_000
# A shorter distance is far if it is about a year, and the other times are close together.
_YEAR_DAYS, _YEAR_STEPS, _TIMES_USUAL = 300, 12, 5
_LONG_PAUSE_DAYS = 28


def far_series(rows: Points, gathered: bool, sparse: bool) -> np.ndarray:
    """Which series lie wholly far from the others. One that does so in part is refused.

    This needs no calendar, since such rows would spoil its inference. Rows that are `gathered`
    count in days. Data that is `sparse` by nature may pause for longer.
    """
    far = np.zeros(len(rows.ids), dtype=bool)
    if (empty := np.isnan(rows.values)).any():
        used = np.flatnonzero(np.bincount(rows.when[~empty], minlength=len(rows.times)))
    else:
        used = np.arange(len(rows.times))
    days, is_dated = _days(rows.times[used])
    distinct, firsts = np.unique(days, return_index=True)
    splits = firsts[1:]
    outer = _is_outer(np.arange(1, len(distinct)), len(distinct)) | _is_outer(splits, len(used))
    splits = splits[_are_far(np.diff(distinct), outer, is_dated, gathered, sparse)]
    # From the middle outwards, so that strays are compared with the data and not with each other.
    for split in splits[np.argsort(np.abs(2 * splits - len(used)))]:
        is_early = 2 * split < len(used)
        beyond = ~empty & ((rows.when < used[split]) == is_early)
        owners = (np.bincount(rows.series[beyond], minlength=len(far)) > 0) & ~far
        both = owners & (np.bincount(rows.series[~empty & ~beyond], minlength=len(far)) > 0)
        if both.any():
            nearest = rows.times[used[split - (not is_early)]]
            raise _mistyped(rows, beyond & both[rows.series], is_early, nearest)
        if 4 * beyond.sum() <= np.count_nonzero(~empty):
            far |= owners
    if far.any():
        _warn_of_series(rows, np.flatnonzero(far[rows.series] & ~empty), far)
    return far


def _days(times: pd.Index) -> tuple[np.ndarray, bool]:
    """Sorted times in days, if they are dates or years, and otherwise as they are."""
    if isinstance(times, pd.DatetimeIndex):
        return np.maximum.accumulate(wall_clock(times) // DAY), True
    numbers = times.to_numpy(np.float64)
    are_years = len(numbers) > 0 and YEARS[0] <= numbers[0] and numbers[-1] <= YEARS[1]
    return (365 * numbers, True) if are_years else (numbers, False)


def _is_outer(splits: np.ndarray, count: int) -> np.ndarray:
    """Whether few of `count` times lie before each of these positions, or few from it on."""
    return np.minimum(splits, count - splits) <= np.clip(count // 3, _FEW, _MOST)


def _are_far(
    jumps: np.ndarray, outer: np.ndarray, is_dated: bool, gathered: bool, sparse: bool
) -> np.ndarray:
    """Which of the `outer` jumps between distinct days are too long."""
    if len(jumps) < _FEW:
        return np.zeros(len(jumps), dtype=bool)
    usual = np.quantile(jumps, 0.25, method="lower")
    steps = jumps if gathered else np.round(jumps / usual)
    far = (steps > _FAR_STEPS) & (jumps > 100 * np.median(jumps))
    if is_dated and not sparse and not outer.all():
        # Yearly records often begin with a few early years.
        early_years = (usual >= 365) & (2 * np.arange(len(jumps)) < len(jumps))
        unusual = (steps >= _YEAR_STEPS) & (jumps >= _TIMES_USUAL * jumps[~outer].max())
        far |= unusual & (jumps >= _YEAR_DAYS) & ~early_years
    return far & outer


def _mistyped(rows: Points, strays: np.ndarray, is_early: bool, nearest: object) -> InputError:
    own = np.flatnonzero(strays)
    row = own[rows.when[own].argmin() if is_early else rows.when[own].argmax()]
    where = "before the rest of the data, which begins"
    where = where if is_early else "after the rest of the data, which ends"
    more = f", and the {len(own) - 1:,} more like it" if len(own) > 1 else ""
    return rows.error(
        row,
        f"lies far {where} at {spell_time(nearest)}. Correct the mistyped date or remove that "
        f"row{more}",
    )


def _warn_of_series(rows: Points, strays: np.ndarray, far: np.ndarray) -> None:
    times = [spell_time(time) for time in rows.times[np.unique(rows.when[strays])]]
    warn(
        f"Left out {name_some(rows.ids[far])}, whose only rows lie far from all others, at "
        f"{name_some(times)}. Correct a mistyped date, or read such a series by itself."
    )


def check_steps(points: Points, steps: np.ndarray, calendar: Calendar) -> None:
    """Refuse a few times that are many steps from the rest of their series, if not many days."""
    used = np.flatnonzero(np.bincount(points.when, minlength=len(steps)))
    if len(used) < 2:
        return
    jumps, bounds = np.diff(steps[used]), np.unique(points.bounds())
    places = np.arange(len(jumps))
    outer = (places < _FEW) | (places >= len(jumps) - _FEW)
    firsts, lasts = bounds[:-1], bounds[1:] - 1
    for at in np.flatnonzero(outer & (jumps > max(_FAR_STEPS, 100 * np.median(jumps)))):
        across = (points.when[firsts] <= used[at]) & (points.when[lasts] > used[at])
        if across.any():
            raise points.error(
                (firsts if 2 * at + 1 < len(jumps) else lasts)[across.argmax()],
                f"lies {jumps[at]:,} steps ({calendar.name}) from the rest of the data. "
                "Correct the mistyped date or remove that row",
            )


def warn_of_long_pause(times: pd.Index, steps: np.ndarray, every: str) -> None:
    """Names an unusual stretch without any row, before it is summed to zeros in every series.

    `steps` are the periods of these sorted times.
    """
    days, is_dated = _days(times)
    jumps = np.diff(days)
    if not is_dated or np.count_nonzero(jumps) < _FEW:
        return
    at, usual = int(jumps.argmax()), np.quantile(jumps[jumps > 0], 0.8, method="lower")
    empty = int(steps[at + 1] - steps[at]) - 1
    if empty > 0 and jumps[at] >= max(_LONG_PAUSE_DAYS, 8 * usual):
        warn(
            f"No series has a row between {spell_time(times[at])} and {spell_time(times[at + 1])}, "
            f"so {empty:,} {every}{'s count' if empty > 1 else ' counts'} as zero in all of them. "
            "If one of those dates is mistyped, correct it."
        )
