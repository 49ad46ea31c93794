"""Works out the calendar that some timestamps follow."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cohortcast.panel.calendar import DAY, FIRST_MONDAY, WEEK, Calendar, wall_clock


def infer_unit(times: pd.Index) -> Calendar:
    """The kind of tick that fits these distinct, sorted times. `with_stride` completes it."""
    if not isinstance(times, pd.DatetimeIndex):
        return Calendar()
    dated = Calendar("clock", timezone=_zone_name(times), resolution=times.unit)
    clock = wall_clock(times)
    one_a_day = len(np.unique(clock % DAY)) == 1
    day = int(times.day.max())
    if one_a_day and len(times) > 1 and (times.day == np.minimum(day, times.days_in_month)).all():
        day = 31 if times.is_month_end.all() else day
        return replace(dated, unit="month", day=day, time_of_day=int(clock[0] % DAY))
    if slots := _weekly_slots(clock):
        return replace(dated, unit="slot", slots=slots)
    return replace(dated, unit="elapsed") if dated.timezone and not one_a_day else dated


def with_stride(calendar: Calendar, gaps: np.ndarray) -> Calendar:
    """Set the stride from the tick differences between neighbouring rows of the same series."""
    lone_point = DAY if calendar.duration and calendar.unit != "slot" else 1
    stride = int(np.gcd.reduce(gaps)) if gaps.size else lone_point
    if calendar.unit == "slot" and stride > 1:
        # Weekly series on different weekdays only look like a pattern of slots.
        return replace(
            calendar, unit="clock", slots=(), stride=WEEK * stride // len(calendar.slots)
        )
    return replace(calendar, stride=stride)


def _weekly_slots(clock: np.ndarray) -> tuple[int, ...]:
    """The times of the week that have data, if the others are left out week after week."""
    if len(clock) < 3:
        return ()
    slots, counts = np.unique((clock - FIRST_MONDAY) % WEEK, return_counts=True)
    spacing = int(np.gcd.reduce(np.diff(clock)))
    days, per_day = np.unique(slots // DAY, return_counts=True)
    patterned = len(slots) == len(days) * len(np.unique(slots % DAY)) and per_day.min() >= 1
    skips = len(days) > 1 and spacing <= DAY and len(slots) < WEEK // spacing
    weeks = (clock[-1] - clock[0]) / WEEK
    regular = counts.min() >= 2 and counts.mean() >= 0.7 * weeks
    return tuple(slots.tolist()) if skips and patterned and regular else ()


def _zone_name(times: pd.DatetimeIndex) -> str | None:
    if times.tz is None:
        return None
    return str(times.tz).removeprefix("dateutil/")
