"""Numbers, dates and spans as a reader would say them."""

import numpy as np
import pandas as pd

from cohortcast.panel.time.calendar import DAY, HOUR, MINUTE, WEEK, Calendar

NO_VALUE = "–"


def amount(value: float, digits: int = 3, short: bool = False) -> str:
    """0.0421, 1,250 (or, if `short`, 1.25K), 48.3K or 1.2M."""
    if not np.isfinite(value):
        return NO_VALUE
    if 1e3 <= abs(value) < 1e4 and not short:
        return f"{value:,.0f}"
    value = float(f"{value:.{digits}g}") + 0.0
    for size, letter in ((1e12, "T"), (1e9, "B"), (1e6, "M"), (1e3, "K")):
        if size <= abs(value) < 1e15:
            return f"{value / size:.{digits}g}{letter}"
    return f"{value:.{digits}g}"


def percent(share: float, signed: bool = False, decimals: int = 0) -> str:
    if not np.isfinite(share):
        return NO_VALUE
    share = round(share, decimals + 2) + 0.0
    if abs(share) >= 100:
        return f"{amount(100 * share)}%"
    return f"{share:{'+' if signed and share else ''},.{decimals}%}".replace("-", "−")


def step_name(calendar: Calendar) -> str:
    if calendar.unit == "month":
        return {1: "month", 3: "quarter", 12: "year"}.get(calendar.stride, "step")
    if calendar.unit == "slot" and calendar.duration == DAY:
        return "working day"
    names = {WEEK: "week", DAY: "day", HOUR: "hour", MINUTE: "minute"}
    return names.get(calendar.duration or 0, "step")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def span(calendar: Calendar, steps: int) -> str:
    return counted(steps, step_name(calendar))


def long_span(calendar: Calendar, steps: int) -> str:
    """In whole years, weeks or days where the steps make some: "52 weeks" for 364 days."""
    if calendar.unit == "month":
        units = {"year": 12 / calendar.stride}
    elif calendar.unit == "slot":
        units = {"week": len(calendar.slots)}
    else:
        units = {"week": WEEK / calendar.stride, "day": DAY / calendar.stride}
    for name, size in units.items():
        if calendar.unit != "integer" and size >= 1 and steps % size == 0:
            return counted(round(steps / size), name)
    return span(calendar, steps)


def time_labels(calendar: Calendar, ticks: np.ndarray) -> list[str]:
    times = calendar.times(ticks)
    if not isinstance(times, pd.DatetimeIndex):
        return [str(time) for time in times]
    if calendar.duration is None:
        if calendar.stride == 3:
            return [f"{time.year} Q{time.quarter}" for time in times]
        return list(times.strftime("%Y" if calendar.stride % 12 == 0 else "%b %Y"))
    clock = " %H:%M:%S" if calendar.duration < MINUTE else " %H:%M" * (calendar.duration < DAY)
    return [label.lstrip("0") for label in times.strftime(f"%d %b %Y{clock}")]


def cycle_name(calendar: Calendar) -> str:
    """What the shortest season spans."""
    if calendar.duration is None or calendar.duration >= WEEK:
        return "year"
    return "day" if calendar.duration * calendar.season <= DAY else "week"


def cycle_positions(calendar: Calendar, last_tick: int) -> tuple[np.ndarray, list[str]]:
    """The values of `step % season` in the order of the day, week or year, and their names."""
    ticks = last_tick - calendar.stride * np.arange(calendar.season)
    times, cycle = calendar.times(ticks), cycle_name(calendar)
    if cycle == "day":
        order, names = 60 * times.hour + times.minute, times.strftime("%H:%M")
    elif cycle == "week":
        order, names = times.day_of_week, times.strftime("%a")
    elif calendar.duration:
        order, names = times.day_of_year, times.strftime("%d %b").str.lstrip("0")
    else:
        quarters = "Q" + times.quarter.astype(str)
        order, names = times.month, quarters if calendar.stride == 3 else times.strftime("%b")
    first_to_last = np.argsort(order, kind="stable")
    return (ticks // calendar.stride % calendar.season)[first_to_last], list(names[first_to_last])
