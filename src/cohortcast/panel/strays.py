"""Times that do not belong with the others, and spans that are too empty to be meant."""

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.points import Points
from cohortcast.panel.time.calendar import DAY, FIRST_MONDAY, HOUR, Calendar, wall_clock
from cohortcast.panel.time.frequency import Neighbours

MAX_POINTS = 2_000_000_000
MAX_GAPS = 500_000_000
# A series may span this many steps for each of its values, and this many more.
STEPS_PER_VALUE, SPARE_STEPS = 100, 10_000
_INTO_PERIODS = Message("uneven times into periods with {every:hour}, day, week or month")


def stray_days(times: pd.Index, neighbours: Neighbours, calendar: Calendar | None) -> np.ndarray:
    """Which times lie on a weekday that is left out in most weeks, as a few Saturdays do."""
    none = np.zeros(len(times), dtype=bool)
    if not isinstance(times, pd.DatetimeIndex) or (calendar and calendar.unit != "slot"):
        return none
    days = (wall_clock(times) - FIRST_MONDAY) // DAY
    if neighbours.share(neighbours.gaps(days) <= 1) < 0.5:
        return none
    seen = np.bincount(np.unique(days) % 7, minlength=7)
    passed = (days[-1] - np.arange(7)) // 7 - (days[0] - 1 - np.arange(7)) // 7
    rare, usual = seen <= 0.35 * passed, seen >= 0.75 * passed
    if calendar:
        rare[np.array(calendar.slots) // DAY] = False
    elif usual.sum() < 4 or not (rare | usual).all() or (passed - seen)[rare].sum() < 5:
        return none
    return rare[days % 7]


def warn_of_stray_days(times: pd.DatetimeIndex) -> None:
    warn(
        Message(
            "Left out {}: most weeks have no such day. To keep every day, give {every:day}, "
            "and {aggregate:last} unless the values add up.",
            name_some(times.strftime("%A %Y-%m-%d").unique()),
        )
    )


def check_even(ticks: np.ndarray, neighbours: Neighbours, calendar: Calendar) -> None:
    """Refuse the times of events, which share no frequency but their clock's minute or second."""
    if calendar.unit not in ("clock", "elapsed") or calendar.stride >= HOUR:
        return
    steps = neighbours.gaps(ticks) // calendar.stride
    if neighbours.counts.sum() >= 4 and neighbours.share(steps <= 2) < 0.4:
        raise InputError(
            f"The times are uneven, as those of orders are: a calendar ({calendar.name}) would be "
            "mostly gaps. " + Message("Gather {}.", _INTO_PERIODS)
        )


def check_phase(points: Points, bounds: np.ndarray, phases: np.ndarray, calendar: Calendar) -> None:
    """Series may differ in phase, as in the weekday of a week, but each must keep its own."""
    if not np.ptp(phases):
        return
    phase = phases[points.when]
    changed = phase != np.repeat(phase[bounds[:-1]], np.diff(bounds))
    if changed.any():
        series = np.searchsorted(bounds, changed.argmax(), side="right") - 1
        own = phase[bounds[series] : bounds[series + 1]]
        distinct, counts = np.unique(own, return_counts=True)
        row = bounds[series] + (own != distinct[counts.argmax()]).argmax()
        problem = f"is off its calendar ({calendar.name}). Correct or remove that row, or gather "
        raise points.error(row, problem + _INTO_PERIODS)


def check_size(lengths: np.ndarray, rows: np.ndarray, ids: np.ndarray, calendar: Calendar) -> None:
    """Refuse a span that is nearly all gaps before any memory is taken for it."""
    too_sparse, total = (
        lengths > STEPS_PER_VALUE * rows + SPARE_STEPS,
        lengths.sum(dtype=np.float64),
    )
    if too_sparse.any():
        limit = f"{STEPS_PER_VALUE} steps for each value, plus {SPARE_STEPS:,}"
    elif total > min(MAX_POINTS, rows.sum() + MAX_GAPS):
        limit = f"{MAX_GAPS:,} gaps and {MAX_POINTS:,} points in all, and the data has {total:,.0f}"
    else:
        return
    worst = int((too_sparse if too_sparse.any() else lengths - rows).argmax())
    raise InputError(
        f"Series {str(ids[worst])!r} has {rows[worst]:,} values but spans {lengths[worst]:,} "
        f"steps ({calendar.name}). The limit is {limit}. Correct a mistyped date"
        + ("." if calendar.unit == "integer" else Message(", or gather {}.", _INTO_PERIODS))
    )
