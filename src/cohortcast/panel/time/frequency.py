"""Works out the calendar that some timestamps follow."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, warn
from cohortcast.panel.time.calendar import (
    BARE_YEARS,
    DAY,
    FIRST_MONDAY,
    FIRST_WEEKDAY,
    LAST_WEEKDAY,
    WEEK,
    Calendar,
    wall_clock,
)
from cohortcast.panel.time.zones import zone_name

# Whole numbers that all lie in this range are years.
YEARS = (1700, 2050)
_MONTH = 30.44 * DAY


class Neighbours(NamedTuple):
    """Pairs of times that follow each other within a series, and how often each pair occurs."""

    earlier: np.ndarray
    later: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, when: np.ndarray, bounds: np.ndarray, width: int) -> "Neighbours":
        """From sorted rows, by way of their runs of consecutive times, which are few."""
        breaks = np.diff(when) != 1
        borders = bounds[(bounds > 0) & (bounds < len(when))] - 1
        breaks[borders] = True
        ends = np.flatnonzero(breaks)
        opened = np.bincount(when[np.append(0, ends + 1)], minlength=width)
        covered = np.cumsum(opened - np.bincount(when[np.append(ends, -1)], minlength=width))
        breaks[borders] = False
        inner, jumps = np.flatnonzero(covered), np.flatnonzero(breaks)
        return cls(
            np.concatenate([inner, when[jumps]]),
            np.concatenate([inner + 1, when[jumps + 1]]),
            np.concatenate([covered[inner], np.ones(len(jumps), dtype=np.int64)]),
        )

    def gaps(self, ticks: np.ndarray) -> np.ndarray:
        return ticks[self.later] - ticks[self.earlier]

    def share(self, pairs: np.ndarray) -> float:
        return float(self.counts[pairs].sum() / max(1, self.counts.sum()))


def infer_calendar(times: pd.Index, neighbours: Neighbours) -> Calendar:
    """The calendar of these distinct, sorted times."""
    if not isinstance(times, pd.DatetimeIndex):
        stride = _stride(times.to_numpy(np.int64), neighbours, 1)
        if YEARS[0] <= times[0] and times[-1] <= YEARS[1]:
            return Calendar("month", 12 * stride, resolution=BARE_YEARS)
        return Calendar(stride=stride)
    dated = Calendar("clock", timezone=zone_name(times), resolution=times.unit)
    clock = wall_clock(times)
    if monthly := _monthly(clock, neighbours, dated):
        return monthly
    is_increasing = bool((np.diff(clock) > 0).all())
    if is_increasing and (slots := _weekly_slots(clock)):
        slotted = replace(dated, unit="slot", slots=slots)
        # Weekly series on different weekdays only look like a pattern of slots.
        if _stride(slotted.ticks(times), neighbours, 1) == 1:
            return slotted
    local = _stride(clock, neighbours, DAY) if is_increasing else 0
    if dated.timezone:
        # Across a clock change, only one of the wall clock and elapsed time is evenly spaced.
        instants = times.as_unit("us").asi8
        elapsed = _stride(instants, neighbours, DAY)
        on_wall, in_utc = (
            neighbours.share(neighbours.gaps(ticks) % max(local, elapsed) == 0)
            for ticks in (clock, instants)
        )
        if not is_increasing or in_utc > on_wall or (in_utc == on_wall and elapsed < DAY):
            return replace(dated, unit="elapsed", stride=elapsed)
    return replace(dated, stride=local)


def snap_to_months(times: pd.Index, neighbours: Neighbours, calendar: Calendar) -> pd.Index:
    """Monthly points whose day varies, as mid-month days do, are all dated on the calendar's."""
    if calendar.unit != "month" or not isinstance(times, pd.DatetimeIndex):
        return times
    clock = wall_clock(times)
    snapped = replace(calendar, resolution="us").times(months_of(clock))
    moved = wall_clock(snapped) != clock
    if not moved.any() or not _months_apart(clock, neighbours).all():
        return times
    warn(
        f"The data is {calendar.name}, but its day of the month varies. Read "
        f"{times[moved][0].date()} as {snapped[moved][0].date()}, and the others likewise."
    )
    return snapped


def check_spacing(
    times: pd.Index, ticks: np.ndarray, neighbours: Neighbours, calendar: Calendar
) -> None:
    """Refuse data that fits a given calendar only by leaving most of it empty."""
    if neighbours.counts.sum() >= 4 and neighbours.gaps(ticks).min() > calendar.stride:
        own = infer_calendar(times, neighbours)
        if own.name != calendar.name:
            raise InputError(
                f"The data is {own.name}, but {calendar.name} data is needed. "
                "Resample the data, or fit again."
            )


def _stride(ticks: np.ndarray, neighbours: Neighbours, default: int) -> int:
    """The largest step that divides every gap, or the usual gap if only a few strays break it."""
    gaps = neighbours.gaps(ticks)
    if not gaps.size:
        return default
    distinct, which = np.unique(gaps, return_inverse=True)
    usual = int(distinct[np.bincount(which, neighbours.counts).argmax()])
    if neighbours.share(gaps == usual) >= 0.7 and neighbours.share(gaps % usual > 0) <= 0.2:
        return usual
    return int(np.gcd.reduce(distinct))


def months_of(clock: np.ndarray) -> np.ndarray:
    return clock.view("M8[us]").astype("M8[M]").view(np.int64)


def _months_apart(clock: np.ndarray, neighbours: Neighbours) -> np.ndarray:
    """Which neighbours are a whole number of months apart, give or take a few days."""
    months = neighbours.gaps(months_of(clock))
    return (months > 0) & (np.abs(neighbours.gaps(clock) - months * _MONTH) < 5 * DAY)


def _monthly(clock: np.ndarray, neighbours: Neighbours, dated: Calendar) -> Calendar | None:
    gaps = neighbours.gaps(clock)
    if len(clock) < 2 or neighbours.share(gaps < 25 * DAY) > 0.25:
        return None
    months = months_of(clock)
    days = (clock - months.view("M8[M]").astype("M8[us]").view(np.int64)) // DAY + 1
    monthly = replace(dated, unit="month", time_of_day=int(np.sort(clock % DAY)[len(clock) // 2]))
    # A month's end comes first, so that February 28 and April 30 are not taken for day 30.
    anchors = (31, int(np.bincount(days).argmax()), int(days.max()), FIRST_WEEKDAY, LAST_WEEKDAY)
    fits = [np.mean(replace(monthly, day=day)._microseconds(months) == clock) for day in anchors]
    if max(fits) < 1:
        fixed_length = not gaps.size or not (gaps % gaps.min()).any()
        if fixed_length or neighbours.share(_months_apart(clock, neighbours)) < 0.75:
            return None
    apart = Neighbours(*(part[neighbours.gaps(months) > 0] for part in neighbours))
    return replace(monthly, day=anchors[int(np.argmax(fits))], stride=_stride(months, apart, 1))


def _weekly_slots(clock: np.ndarray) -> tuple[int, ...]:
    """The times of the week that have data, if the others are left out week after week."""
    if len(clock) < 3:
        return ()
    spacing = int(np.gcd.reduce(np.diff(clock)))
    if spacing > DAY or clock[-1] - clock[0] == spacing * (len(clock) - 1):
        return ()
    slots, counts = np.unique((clock - FIRST_MONDAY) % WEEK, return_counts=True)
    if counts.min() < 3:
        slots = _opening_hours(clock)
    if len(np.unique(slots // DAY)) < 2:
        return ()
    weeks, within = np.divmod(clock[[0, -1]] - FIRST_MONDAY, WEEK)
    first, last = weeks * len(slots) + np.searchsorted(slots, within)
    expected, unbroken = last - first + 1, (clock[-1] - clock[0]) // spacing + 1
    # Could the skipped times be ordinary gaps, at the rate of gaps in the other times?
    gap_rate = (expected - len(clock) + 1) / (expected + 1)
    by_chance = 7 * gap_rate ** (unbroken - expected) > 0.01
    weekdays = np.unique(slots // DAY).tolist() == [0, 1, 2, 3, 4]
    regular = len(clock) >= 0.7 * expected and len(slots) < 0.9 * WEEK / spacing
    return tuple(slots.tolist()) if regular and (weekdays or not by_chance) else ()


def _opening_hours(clock: np.ndarray) -> np.ndarray:
    """Slots from too few weeks to see each one often: the same hours on every open day."""
    days, hours = np.divmod(clock - FIRST_MONDAY, DAY)
    hours, counts = np.unique(hours, return_counts=True)
    if counts.min() < 2:
        return hours[:0]
    passed = np.bincount(np.arange(days[0], min(days[-1] + 1, days[0] + 28)) % 7, minlength=7)
    unseen = np.bincount(days % 7, minlength=7) == 0
    closed = unseen & (passed >= 2)
    if unseen[5:].all() and passed[5:].all():
        closed[5:] = True
    return (np.flatnonzero(~closed)[:, None] * DAY + hours).ravel()
