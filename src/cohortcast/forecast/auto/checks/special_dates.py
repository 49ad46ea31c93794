"""What a series does on certain dates, such as the 1st of each month or each 25 December.

A day is compared with the same weekday in the weeks around it. A date has an effect if nearly all
its days stand out on one side, by more than chance allows. Effects are taken out of the history,
so that no weekly or yearly lag copies them to a wrong day, and put back on the right one.
"""

from typing import NamedTuple

import numpy as np

from cohortcast.forecast.auto.checks.check import Check
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.panel.time.calendar import DAY, wall_clock

_DAYS_READ = 6 * 366


class Thresholds(NamedTuple):
    """The first two are in usual distances from the same weekday."""

    least: float
    chance: float  # Over the root of the number of days.
    agreeing: float  # The share of a date's days that must stand out on one side.


def _take_out(sheet: Sheet, limits: Thresholds) -> None:
    panel, per_day = sheet.panel, sheet.per_day
    if not per_day:
        return
    first = panel.first_steps.min() // per_day
    days = np.arange(first - 1, (panel.last_steps.max() + sheet.h) // per_day + 2)
    ticks = days * per_day * panel.calendar.stride + panel.starts[0] % panel.calendar.stride
    dates = _kinds_of_date((wall_clock(panel.calendar.times(ticks)) // DAY).view("M8[D]"))
    steps, (_, offsets, hidden) = (
        frozen(panel.first_steps - first * per_day, np.int64),
        sheet.arrays,
    )
    layout = frozen(panel.observed, np.bool_), offsets, steps, hidden, frozen(dates.T, np.int64)
    values, week = panel.values.copy(), sheet.seasons[-1] // per_day
    work = np.empty((2, _DAYS_READ)), np.empty((7, dates.max() + 1))
    factors, shifts = np.ones_like(sheet.factors), np.zeros_like(sheet.shifts)
    _remove(values, *layout, per_day, week, limits, *work, factors, shifts)
    sheet.restate(values)
    sheet.put_back(factors, shifts)


CHECK = Check("special dates", _take_out, Thresholds(least=1.5, chance=6.0, agreeing=0.75))


def _kinds_of_date(days: np.ndarray) -> np.ndarray:
    """(days - 2, 3) for all but the outer days: a month's ends, its day, and the year's day."""
    months = days.astype("M8[M]")
    day, turns = (days - months).astype(np.int64), np.diff(months).astype(bool)
    ends = np.where(turns[:-1], 0, np.where(turns[1:], 1, -1))
    return np.column_stack([ends, day[1:-1], (31 * (months.view(np.int64) % 12) + day)[1:-1]])


@subroutine
def _find_usual(days: np.ndarray, week: int, usual: np.ndarray) -> None:
    """The median of the same weekday, two weeks to each side. NaN where the day says nothing."""
    for d in range(len(days)):
        count, total, lowest, highest, zeros = 0, 0.0, np.inf, -np.inf, 0
        first = min(max(d - 2 * week, d % week), d + (len(days) - 1 - d) // week * week - 4 * week)
        for other in range(first, first + 5 * week, week):
            if other != d and other >= 0 and not np.isnan(days[other]):
                count, total, zeros = count + 1, total + days[other], zeros + (days[other] == 0)
                lowest, highest = min(lowest, days[other]), max(highest, days[other])
        middle = 0.0 if zeros >= count - 1 else (total - lowest - highest) / (count - 2)
        telling = count >= 3 and not np.isnan(days[d]) and (middle != 0 or days[d] != 0)
        usual[d] = middle if telling else np.nan


@subroutine
def _measure(
    days: np.ndarray, usual: np.ndarray, dates: np.ndarray, limits: Thresholds, sums: np.ndarray
) -> bool:
    """Leave each date's factor and shift in the first rows of `sums`. False if none has any."""
    factors, shifts, counts, ups, downs = sums[0], sums[1], sums[2], sums[3], sums[4]
    actual, expected = sums[5], sums[6]
    for date in range(len(factors)):
        factors[date] = 1.0
        shifts[date] = counts[date] = ups[date] = downs[date] = actual[date] = expected[date] = 0.0
    count = mean = noise = lowest = unsold = 0.0
    for d in range(len(days)):
        if not np.isnan(usual[d]):
            count, mean = count + 1, mean + abs(days[d] - usual[d])
            lowest, unsold = min(lowest, days[d]), unsold + (usual[d] <= 0)
            counts[dates[d]] += dates[d] >= 0
    for d in range(len(days)):
        if not np.isnan(usual[d]):
            noise += min(abs(days[d] - usual[d]), 3 * mean / count) / count
    for d in range(len(days)):
        date, miss = dates[d], days[d] - usual[d]
        if (
            date >= 0
            and abs(miss) > limits.least * noise
            and miss**2 * counts[date] > (limits.chance * noise) ** 2
        ):
            ups[date], downs[date] = ups[date] + (miss > 0), downs[date] + (miss < 0)
    for d in range(len(days)):
        date, miss = dates[d], days[d] - usual[d]
        # A day on the other side, as when a holiday fell on it, is left out.
        if date >= 0 and miss * (ups[date] - downs[date]) > 0:
            actual[date], expected[date] = actual[date] + days[d], expected[date] + usual[d]
            shifts[date] += 1
    found = False
    for date in range(len(factors)):
        days_read, shifts[date] = shifts[date], 0.0
        agree = max(ups[date], downs[date]) >= limits.agreeing * counts[date]
        if count >= 28 and counts[date] >= 2 and agree:
            found = True
            if lowest >= 0 and unsold < 0.1 * count and expected[date] > 0:
                factors[date] = actual[date] / expected[date]
            else:
                shifts[date] = (actual[date] - expected[date]) / days_read
    return found


@kernel
def _remove(
    values: np.ndarray,
    observed: np.ndarray,
    offsets: np.ndarray,
    first_steps: np.ndarray,
    hidden: np.ndarray,
    dates: np.ndarray,
    per_day: int,
    week: int,
    limits: Thresholds,
    by_day: np.ndarray,
    sums: np.ndarray,
    out_factors: np.ndarray,
    out_shifts: np.ndarray,
) -> None:
    """Clears `values`, and leaves the (series, windows, h) factors and shifts to put back.

    Step `s` falls on day `s // per_day`, and a week has `week` days. `dates` is (kinds, days): each
    day's number under each kind of date, or -1. Earlier kinds are measured first.
    """
    factors, shifts, span, most_hidden = sums[0], sums[1], per_day * week, 0
    for count in hidden:
        most_hidden = max(most_hidden, count)
    for i in range(len(first_steps)):
        x, seen = values[offsets[i] : offsets[i + 1]], observed[offsets[i] : offsets[i + 1]]
        stop = (first_steps[i] + len(x) - most_hidden) // per_day
        start = min(max(-(-first_steps[i] // per_day), stop - _DAYS_READ), stop)
        days, usual, changed = by_day[0][: stop - start], by_day[1][: stop - start], True
        for kind in range(len(dates)):
            if changed:
                for d in range(len(days)):
                    at, total, whole = (start + d) * per_day - first_steps[i], 0.0, True
                    for t in range(at, at + per_day):
                        total, whole = total + x[t], whole and seen[t]
                    days[d] = total / per_day if whole else np.nan
                _find_usual(days, week, usual)
            changed = _measure(days, usual, dates[kind][start:stop], limits, sums)
            if not changed:
                continue
            for t in range(len(x)):
                date = dates[kind, (first_steps[i] + t) // per_day]
                if date >= 0 and factors[date] < 0.2:  # Too little is left to scale up.
                    x[t] = x[t - span] if t >= span else x[t + span]
                elif date >= 0:
                    x[t] = (x[t] - shifts[date]) / factors[date]
            for w in range(len(hidden)):
                for step in range(out_factors.shape[2]):
                    date = dates[kind, (first_steps[i] + len(x) - hidden[w] + step) // per_day]
                    if date >= 0:
                        out_shifts[i, w, step] += out_factors[i, w, step] * shifts[date]
                        out_factors[i, w, step] *= factors[date]
