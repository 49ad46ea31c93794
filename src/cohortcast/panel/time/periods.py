"""The hours, days, weeks, months, quarters and years into which any times can be gathered."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.messages import Message
from cohortcast.panel.time.calendar import (
    BARE_YEARS,
    DAY,
    FIRST_MONDAY,
    HOUR,
    WEEK,
    Calendar,
    wall_clock,
)
from cohortcast.panel.time.frequency import YEARS, months_of
from cohortcast.panel.time.zones import zone_name

PERIODS = {
    "hour": Calendar("clock", HOUR),
    "day": Calendar("clock", DAY),
    "week": Calendar("clock", WEEK),
    "month": Calendar("month", 1),
    "quarter": Calendar("month", 3),
    "year": Calendar("month", 12),
}


def periods_of(times: pd.Index, every: str) -> tuple[Calendar, np.ndarray]:
    """The calendar of these periods, and the tick of each time's. Weeks begin on Monday."""
    calendar = PERIODS[every]
    if not isinstance(times, pd.DatetimeIndex):
        if every == "year" and YEARS[0] <= times.min() and times.max() <= YEARS[1]:
            calendar = replace(calendar, resolution=BARE_YEARS)
            return calendar, calendar.ticks(times)
        raise InputError(
            Message("The times are numbers, not dates. Leave out {every}, or give {time}.")
        )
    calendar = replace(calendar, timezone=zone_name(times), resolution=times.unit)
    clock = wall_clock(times)
    if calendar.unit == "month":
        return calendar, months_of(clock) // calendar.stride * calendar.stride
    within = (clock - FIRST_MONDAY) % calendar.stride
    if every == "hour" and calendar.timezone:
        return replace(calendar, unit="elapsed"), times.as_unit("us").asi8 - within
    return calendar, clock - within


def check_finer(times: pd.Index, every: str) -> None:
    """Refuse periods that are shorter than the data's own, which would invent zeros."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 4:
        return
    clock, own = wall_clock(times), "hour"
    if months := _month_stride(clock):
        own = "year" if months >= 12 else "quarter" if months >= 3 else "month"
    elif not (np.diff(clock) % DAY).any():
        own = "day" if (np.diff(clock) % WEEK).any() else "week"
    if list(PERIODS).index(own) > list(PERIODS).index(every):
        raise InputError(
            Message("The data has at most one time a {}. Give {every:{}} or longer.", own, own)
        )


def partly_covered(times: pd.Index, calendar: Calendar, ticks: np.ndarray) -> tuple[bool, bool]:
    """Whether these sorted times, with these periods, miss a part of the first and the last one."""
    if not isinstance(times, pd.DatetimeIndex) or (calendar.duration or WEEK) < WEEK:
        return False, False
    clock, edges = wall_clock(times), np.array([ticks[0], ticks[-1] + calendar.stride])
    if calendar.unit == "month" and (stride := _month_stride(clock)):
        first, last = months_of(clock[[0, -1]])
        return bool(first - edges[0] >= stride), bool(edges[1] - last > stride)
    begin, end = wall_clock(replace(calendar, timezone=None).times(edges)) // DAY
    days = np.unique(clock // DAY)
    # Weekdays that never occur are closed, and a pause that is usual within the data is no edge.
    weekdays = np.bincount((days + 3) % 7, minlength=7) > 0
    is_open = weekdays if days[-1] - days[0] >= 11 else np.ones(7, dtype=bool)
    marks = np.concatenate([[begin - 1], days, [end]]).astype("M8[D]")
    pauses = np.busday_count(
        marks[:-1] + np.timedelta64(1, "D"), marks[1:], weekmask=is_open.tolist()
    )
    usual = np.quantile(pauses[1:-1], 0.9) if len(days) > 1 else 0
    period = 7 if calendar.duration else 30 * calendar.stride
    allowed = min(usual, period * is_open.mean() / 10)
    return bool(pauses[0] > allowed), bool(pauses[-1] > allowed)


def _month_stride(clock: np.ndarray) -> int:
    """The months between times that are whole months apart, or 0."""
    months = np.diff(months_of(clock))
    apart = (months > 0) & (np.abs(np.diff(clock) - months * 30.44 * DAY) < 5 * DAY)
    return int(np.gcd.reduce(months)) if months.size and apart.all() else 0
