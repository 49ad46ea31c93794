"""What `Auto` checks in each series, in order, so that no forecast is plainly wrong.

Validation cannot do this: a mishap may lie after the held-back windows, or touch one series. The
first rules restate the history that the members read, and the others check their forecasts.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.direct.zeros import closed_steps, respect_zero
from cohortcast.linear.mishaps import dates, spells, steps, support, wild
from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import ranges
from cohortcast.panel.time.calendar import DAY, wall_clock

WILD = "wild value"
_EXPLAINED_UP_TO = 8  # Times the expected value, for a jump that a covariate may account for.


def set_aside_wild_values(sheet: Sheet) -> None:
    panel, cutoff = sheet.panel, int(sheet.hidden.max())
    arrays = panel.values, panel.observed, panel.offsets
    found = wild.find_wild(*arrays, cutoff, np.array(sheet.seasons), _echoes(sheet))
    # A first zero has nothing before it to show that zeros are usual, so look just after it.
    firsts = panel.offsets[:-1][found.wild[panel.offsets[:-1]]]
    zeros = panel.values[firsts[:, None] + np.arange(5)] == 0
    found.wild[firsts] = ~(zeros[:, 0] & zeros[:, 1:].any(axis=1))
    if not len(at := np.flatnonzero(found.wild)):
        return
    times = ranges(panel.first_steps - panel.first_steps.min(), panel.lengths)
    # A series that ends early hides points that precede the others' cutoffs.
    witnesses, early = panel.observed.copy(), panel.last_steps < panel.last_steps.max()
    witnesses[ranges(sheet.stops[early], np.full(early.sum(), cutoff))] = False
    is_shared = wild.shared(found.sizes, at, times, witnesses)
    at = at[~is_shared & ~_on_special_days(sheet, at, found.expected[at])]
    values, odd = panel.values.copy(), np.zeros_like(found.wild)
    floor = np.where(panel.values[np.maximum(at - 1, 0)] >= 0, 0, -np.inf)
    values[at], odd[at] = np.maximum(found.expected[at], floor), True
    sheet.note(WILD, at, values[at])
    while len(at := at[at + 1 < len(values)] + 1):  # A gap that follows was filled with it.
        at = at[~panel.observed[at] & (panel.values[at] == panel.values[at - 1])]
        values[at] = values[at - 1]
    sheet.panel = sheet.tamed = replace(panel, values=values, observed=panel.observed & ~odd)


def take_out_covariates(sheet: Sheet) -> None:
    if sheet.effects is not None:
        cleared = sheet.effects.clear(sheet.panel, sheet.hidden, sheet.h)
        sheet.panel, sheet.cleared = cleared.panel, cleared
        sheet.put_back(cleared.factors, cleared.shifts)


def take_out_special_dates(sheet: Sheet) -> None:
    panel, per_day = sheet.panel, sheet.per_day
    if not per_day:
        return
    first = panel.first_steps.min() // per_day
    days = np.arange(first - 1, (panel.last_steps.max() + sheet.h) // per_day + 2)
    ticks = days * per_day * panel.calendar.stride + panel.starts[0] % panel.calendar.stride
    kinds = _kinds_of_date((wall_clock(panel.calendar.times(ticks)) // DAY).view("M8[D]"))
    values, week = panel.values.copy(), sheet.seasons[-1] // per_day
    layout = panel.observed, panel.offsets, panel.first_steps - first * per_day
    changes = dates.remove_date_effects(
        values, *layout, sheet.hidden, sheet.h, kinds, per_day, week
    )
    sheet.restate(values)
    sheet.put_back(*changes)


def bridge_ended_spells(sheet: Sheet) -> None:
    if sheet.per_day > 1:  # Days within weeks.
        block, blocks = sheet.per_day, sheet.seasons[-1] // sheet.per_day
    else:
        block = sheet.year // 26 if sheet.year % 26 == 0 else 1
        blocks = sheet.year // block
    if 4 <= blocks <= 60:
        values = sheet.panel.values.copy()
        marks = spells.bridge_spells(values, sheet.panel.offsets[:-1], sheet.stops, block, blocks)
        at = np.flatnonzero(marks & ~np.roll(marks, 1))
        sheet.note("ended spell", at, values[at])
        sheet.restate(values)


def believe_new_levels(sheet: Sheet) -> None:
    values, starts = sheet.panel.values.copy(), sheet.panel.offsets[:-1]
    season = sheet.seasons[0] if sheet.per_day or sheet.seasons[0] <= 24 else 1
    held = max(sheet.per_day, 5) if sheet.per_day else 4 - (sheet.year <= 12)
    memory = max(24, int(1.2 * (sheet.year if sheet.per_day <= 1 else 4 * sheet.seasons[-1])))
    found = steps.restate_levels(values, starts, sheet.stops, season, held, memory)
    at = (starts + found)[found >= 0]
    sheet.note("new level", at, sheet.given.values[at])
    sheet.restate(values)


def limit_the_reach(sheet: Sheet) -> None:
    panel, season = sheet.panel, sheet.seasons[0]
    sheet.limits = support.reach(panel.values, panel.offsets, sheet.hidden, sheet.h, season)


def follow_a_close_repeat(sheet: Sheet) -> None:
    panel, cycles = sheet.panel, (sheet.seasons[-1], sheet.year)
    course, tolerance = support.repeats(panel.values, panel.offsets, sheet.hidden, sheet.h, *cycles)
    if np.isfinite(tolerance).any():
        sheet.corrections.append(partial(_unless_astray, sheet, course, tolerance))


def _unless_astray(
    sheet: Sheet, course: np.ndarray, tolerance: np.ndarray, points: np.ndarray
) -> np.ndarray:
    strays = (np.abs(points - course) > tolerance[:, :, None]).mean(axis=2) > 0.1
    corrected = np.where(strays[:, :, None], course, points)
    sheet.note_forecasts("close repeat", points, corrected)
    return corrected


def end_stopped_items(sheet: Sheet) -> None:
    panel = sheet.panel
    fewest = 2 * sheet.seasons[-1] if sheet.per_day else int(np.clip(sheet.year // 3, 3, 6))
    runs = support.stopped(panel.values, panel.offsets, sheet.hidden, fewest, sheet.year)
    series = np.flatnonzero(runs[:, -1])
    at = panel.offsets[1:][series] - sheet.hidden[-1] - runs[series, -1]
    sheet.note("stopped", at, np.zeros(len(at)))
    sheet.finishes.append(partial(np.multiply, runs[:, :, None] == 0))


def respect_zeros(sheet: Sheet) -> None:
    panel, tamed = sheet.panel, sheet.tamed
    is_open = ~closed_steps(panel.values, panel.offsets, sheet.hidden, sheet.h, sheet.seasons)
    sheet.factors, sheet.shifts = sheet.factors * is_open, sheet.shifts * is_open
    sheet.finishes.append(partial(_above_zero, tamed, sheet.hidden, sheet.median))


def _above_zero(panel: Panel, hidden: np.ndarray, median: bool, points: np.ndarray) -> np.ndarray:
    respect_zero(points, panel.values, panel.offsets, hidden, median)
    return points + 0.0  # No negative zero.


class Rule(NamedTuple):
    """`outcome` completes the sentence "3 series …", for a rule whose work is reported."""

    apply: Callable[[Sheet], None]
    outcome: str = ""


RULES = {
    WILD: Rule(set_aside_wild_values, "had a lone wild value, which was set aside"),
    "covariates": Rule(take_out_covariates),
    "special dates": Rule(take_out_special_dates),
    "ended spell": Rule(bridge_ended_spells, "had a slump or boom that ended, and is not repeated"),
    "new level": Rule(believe_new_levels, "moved to a new level, which is taken to last"),
    "capped": Rule(
        limit_the_reach, "had a model run beyond what their history supports, which was capped"
    ),
    "close repeat": Rule(
        follow_a_close_repeat,
        "closely repeat last year or a line, and follow that where the models strayed",
    ),
    "stopped": Rule(end_stopped_items, "have been zero for longer than ever before, and stay zero"),
    "zeros": Rule(respect_zeros),
}


def apply_rules(sheet: Sheet, names: Collection[str]) -> Sheet:
    for name, rule in RULES.items():
        if name in names:
            rule.apply(sheet)
    return sheet


def _echoes(sheet: Sheet) -> np.ndarray:
    """(ranges, 2) distances at which a second spike is the calendar's doing."""
    ranges_ = [(season, season) for season in sheet.seasons if season > 1]
    if sheet.per_day:
        week = sheet.seasons[-1]
        ranges_ += [
            (4 * week, int(4.45 * week)),
            (sheet.year - sheet.per_day, sheet.year + 2 * sheet.per_day),
        ]
    elif sheet.year == 52:
        ranges_.append((51, 53))
    return np.array(ranges_, dtype=np.int64).reshape(-1, 2)


def _on_special_days(sheet: Sheet, at: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Which of these points could be the work of a known covariate that is unusual there."""
    panel, given = sheet.panel, sheet.panel.covariates
    if given is None or not len(known := given.where("known")):
        return np.zeros(len(at), dtype=bool)
    series = np.searchsorted(panel.offsets, at, side="right") - 1
    times = (panel.first_steps[series] + at - panel.offsets[series])[:, None] + np.arange(-27, 1)
    rows = given.at(series.repeat(28), times.ravel())[:, known].reshape(len(at), 28, -1)
    away = rows[:, :-1] - rows[:, -1:]
    earlier = np.maximum((~np.isnan(away)).sum(axis=1), 1)
    mean = np.nansum(away, axis=1) / earlier
    deviation = np.sqrt(np.nansum((away - mean[:, None]) ** 2, axis=1) / earlier)
    modest = np.abs(panel.values[at]) <= _EXPLAINED_UP_TO * np.abs(expected)
    return (np.abs(mean) > 2.5 * deviation).any(axis=1) & modest


def _kinds_of_date(days: np.ndarray) -> np.ndarray:
    """(days - 2, 3) for all but the outer days: a month's ends, its day, and the year's day."""
    months = days.astype("M8[M]")
    day, turns = (days - months).astype(np.int64), np.diff(months).astype(bool)
    ends = np.where(turns[:-1], 0, np.where(turns[1:], 1, -1))
    return np.column_stack([ends, day[1:-1], (31 * (months.view(np.int64) % 12) + day)[1:-1]])
