"""Lone values that nothing in their series, or in the other series, accounts for.

Each value is compared with the best of a few simple one-step forecasts, in units of that
forecast's usual error. A jump is no outlier if it lasts, if such jumps recur, if many series share
it, or if the panel is given to jumps of that size. Values before a series' cutoff are judged by
everything up to it, and later ones only by what came before them, so no window sees its future.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.forecast.auto.checks.check import Check
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.loops import median_of
from cohortcast.linear.rows import blocks
from cohortcast.panel.ragged import ranges

_JUMP, _LONE = 1, 2
_HABIT = 0.02  # Misses that are more common than this are the data's own.
_FEWEST_FOR_HABIT = 5


class Thresholds(NamedTuple):
    """The first five are in usual errors."""

    far: float  # For normal noise, 10 is eight standard deviations.
    stirred: float  # Far enough to share another series' jump.
    glaring: float  # A last value this far off is an outlier, even if the level dwarfs its miss.
    least_rise: float  # Fitted as multiples of the panel's habitual misses.
    least_fall: float
    least_ratio: (
        float  # To the expected value. Fitted as the square of the habitual one, up to this.
    )
    last_zero: float  # 1 if a last value of zero can be an outlier.
    sharing: float  # The share of the series that makes a jump common to them.
    explained: float  # Times the expected value, for a jump that a covariate may account for.


class _Surprises(NamedTuple):
    """For each point: the forecast, the miss in usual errors, and whether it is an outlier."""

    expected: np.ndarray
    sizes: np.ndarray
    outliers: np.ndarray


def _tune(sheet: Sheet, limits: Thresholds) -> Thresholds:
    """Promotions, launches and lumpy orders make large misses common, and then they are real."""
    found = _surprises(sheet, limits)
    judged = found.sizes != 0
    positive = judged & (found.expected > 0)
    ratio = _habitual(sheet.panel.values[positive] / found.expected[positive])
    ratio = min(ratio, limits.least_ratio**0.5) ** 2
    return limits._replace(
        least_rise=limits.least_rise * _habitual(found.sizes[judged]),
        least_fall=limits.least_fall * _habitual(-found.sizes[judged]),
        least_ratio=ratio,
        explained=limits.explained * max(ratio, 1.0),
    )


def _habitual(misses: np.ndarray) -> float:
    """The size that is often exceeded, or 0 if there are too few to say."""
    rank = len(misses) - 1 - max(_FEWEST_FOR_HABIT, int(_HABIT * len(misses)))
    return max(float(np.partition(misses, rank)[rank]), 0.0) if rank >= 0 else 0.0


def _set_aside(sheet: Sheet, limits: Thresholds) -> None:
    panel, cutoff, found = sheet.panel, int(sheet.hidden.max()), _surprises(sheet, limits)
    # A first zero has nothing before it to show that zeros are usual, so look just after it.
    firsts = panel.offsets[:-1][found.outliers[panel.offsets[:-1]]]
    zeros = panel.values[firsts[:, None] + np.arange(5)] == 0
    found.outliers[firsts] = ~(zeros[:, 0] & zeros[:, 1:].any(axis=1))
    at = np.flatnonzero(found.outliers)
    at = at[_is_unusual(panel.values[at], found.expected[at], found.sizes[at], limits)]
    if not len(at):
        return
    times = ranges(panel.first_steps - panel.first_steps.min(), panel.lengths)
    # A series that ends early hides points that precede the others' cutoffs.
    witnesses, early = panel.observed.copy(), panel.last_steps < panel.last_steps.max()
    witnesses[ranges(sheet.stops[early], np.full(early.sum(), cutoff))] = False
    is_shared = _shared(found.sizes, at, times, witnesses, limits)
    at = at[~is_shared & ~_on_special_days(sheet, at, limits.explained * found.expected[at])]
    values, odd = panel.values.copy(), np.zeros_like(found.outliers)
    floor = np.where(panel.values[np.maximum(at - 1, 0)] >= 0, 0, -np.inf)
    values[at], odd[at] = np.maximum(found.expected[at], floor), True
    sheet.note(CHECK.name, at, values[at])
    while len(at := at[at + 1 < len(values)] + 1):  # A gap that follows was filled with it.
        at = at[~panel.observed[at] & (panel.values[at] == panel.values[at - 1])]
        values[at] = values[at - 1]
    sheet.panel = sheet.tamed = replace(panel, values=values, observed=panel.observed & ~odd)


_ORIGINAL = Thresholds(
    far=10.0,
    stirred=3.0,
    glaring=30.0,
    least_rise=0.0,
    least_fall=0.0,
    least_ratio=0.0,
    last_zero=1.0,
    sharing=0.15,
    explained=8.0,
)
CHECK = Check(
    "wild value",
    _set_aside,
    _ORIGINAL,
    _ORIGINAL._replace(
        glaring=1e13, least_rise=4.0, least_fall=1.7, least_ratio=50.0, last_zero=0.0
    ),
    _tune,
    outcome="had a lone wild value, which was set aside",
)


def _surprises(sheet: Sheet, limits: Thresholds) -> _Surprises:
    panel, hidden, size = sheet.panel, int(sheet.hidden.max()), sheet.panel.values.size
    values, observed = frozen(panel.values, np.float64), frozen(panel.observed, np.bool_)
    starts, stops = frozen(panel.offsets[:-1], np.int64), frozen(panel.offsets[1:], np.int64)
    seasons = frozen(np.array([season for season in sheet.seasons if season > 1]), np.int64)
    echoes = frozen(_echoes(sheet), np.int64)
    found = _Surprises(values.copy(), np.zeros(size, np.float32), np.zeros(size, np.bool_))
    tamed, kinds, state = values.copy(), np.zeros(size, np.int8), (5, max(2 + len(seasons), 16))

    def scan(block: slice) -> None:
        series = values, observed, starts[block], stops[block], hidden, seasons
        _find_jumps(*series, limits, tamed, kinds, *found[:2], np.empty(state))
        jumps = np.flatnonzero(kinds[starts[block][0] : stops[block][-1]]) + starts[block][0]
        own = np.searchsorted(stops, jumps, side="right")
        edges = np.searchsorted(jumps, starts[own]), stops[own] - hidden
        misses = values[jumps] - found.expected[jumps]
        _keep_unprecedented(jumps, misses, kinds[jumps], *edges, echoes, found.outliers)

    in_threads(scan, blocks(stops - starts))
    return found


def _is_unusual(
    values: np.ndarray, expected: np.ndarray, sizes: np.ndarray, limits: Thresholds
) -> np.ndarray:
    """Beyond the panel's habit, both in usual errors and, where both are positive, as a ratio."""
    larger, smaller = np.maximum(values, expected), np.minimum(values, expected)
    by_ratio = (smaller <= 0) | (larger >= limits.least_ratio * smaller)
    return by_ratio & ((sizes >= limits.least_rise) | (sizes <= -limits.least_fall))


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


def _on_special_days(sheet: Sheet, at: np.ndarray, largest: np.ndarray) -> np.ndarray:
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
    modest = np.abs(panel.values[at]) <= np.abs(largest)
    return (np.abs(mean) > 2.5 * deviation).any(axis=1) & modest


def _shared(
    sizes: np.ndarray, at: np.ndarray, steps: np.ndarray, witnesses: np.ndarray, limits: Thresholds
) -> np.ndarray:
    """Which of the points `at` many series share, with at least a fifth of their size.

    `steps` has each point's calendar step from 0, and `witnesses` marks those that may be read.
    """

    def keys(points: np.ndarray, share: float) -> np.ndarray:
        strength = np.log(np.clip(np.abs(sizes[points]) * share, 1, 1e12)) / 30
        return 2.0 * steps[points] + (sizes[points] > 0) + strength

    stirred = np.sort(keys(np.flatnonzero(witnesses & (np.abs(sizes) > limits.stirred)), 1.0))
    least = keys(at, 0.2)
    sharing = np.searchsorted(stirred, np.floor(least) + 1) - np.searchsorted(stirred, least)
    present = np.bincount(steps[witnesses], minlength=steps.max() + 1)[steps[at]]
    return sharing >= np.maximum(np.where(present <= 4, 2, 3), limits.sharing * present)


@subroutine
def _median_of_three(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@subroutine
def _is_jump(
    tamed: np.ndarray, first: int, t: int, lag: int, value: float, miss: float, far: float
) -> bool:
    """Far from the forecast, and from all recent values at that place, or a fraction of them."""
    lowest = highest = tamed[t - lag] if t - lag >= first else value - miss
    for at in range(t - lag, max(first, t - (24 if lag == 1 else 6 * lag)) - 1, -lag):
        lowest, highest = min(lowest, tamed[at]), max(highest, tamed[at])
    shrunk = (lowest > 0 and value < lowest / 5) or (highest < 0 and value > highest / 5)
    beyond = max(value - highest, lowest - value)
    return shrunk or (abs(miss) > far and beyond > far / 2)


@kernel
def _find_jumps(
    x: np.ndarray,
    seen: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    hidden: int,
    seasons: np.ndarray,
    limits: Thresholds,
    tamed: np.ndarray,
    kinds: np.ndarray,
    expected: np.ndarray,
    sizes: np.ndarray,
    state: np.ndarray,
) -> None:
    """The forecasts are the last value, a running mean, and one for each season."""
    errors, counts, guesses, usual, lifts = state[0], state[1], state[2], state[3], state[4]
    count = 2 + len(seasons)
    memory = min(max(24, 2 * seasons[-1]), 200) if len(seasons) else 24
    for i in range(len(starts)):
        first, known = starts[i], stops[i] - hidden
        if known - first < 5:
            continue
        # Medians, which one outlier among the first does not spoil.
        last = mean = _median_of_three(x[first], x[first + 1], x[first + 2])
        early = min(known - first - 1, 15)
        for t in range(early):
            guesses[t] = abs(x[first + t + 1] - x[first + t])
        error = median_of(guesses, 0, early, 1, usual)
        for p in range(count):
            errors[p], counts[p], lifts[p] = error, 2.0, 0.0
        level, grain = abs(last), np.inf  # The grain is the least change, as 1 is for counts.
        before, miss_before = first, 0.0
        for t in range(first, stops[i]):
            if not seen[t]:
                tamed[t] = tamed[t - 1] if t > first and x[t] == x[t - 1] else x[t]
                continue
            guesses[0], guesses[1], ready = last, mean, 2
            while ready < count and t - first >= seasons[ready - 2]:
                lag = seasons[ready - 2]
                then = tamed[t - lag]
                if t - first >= 3 * lag:
                    then = _median_of_three(then, tamed[t - 2 * lag], tamed[t - 3 * lag])
                usual[ready], guesses[ready] = then, then + lifts[ready] if then != 0 else 0.0
                ready += 1
            best = 0
            for p in range(1, ready):
                best = p if errors[p] < errors[best] else best
            guess, miss = guesses[best], x[t] - guesses[best]
            error = errors[best] * (min(max(1.0, abs(guess) / level), 5.0) if level > 0 else 1.0)
            error = max(error, 2 * grain if grain < np.inf else 0.0 if error > 0 else 0.05 * level)
            size = min(max(miss / error, -1e12), 1e12) if error > 0 else 0.0
            expected[t], sizes[t], goes_on = guess, size, miss * miss_before > 0
            if kinds[before] and goes_on and abs(miss) > abs(miss_before) / 3:
                for at in range(before, t):
                    tamed[at] = x[at]
                kinds[before] = _JUMP if t < known else kinds[before]
            elif abs(size) > limits.stirred and not (goes_on and abs(miss_before) > abs(miss) / 3):
                lag = seasons[best - 2] if best >= 2 else 1
                if _is_jump(tamed, first, t, lag, x[t], miss, limits.far * error):
                    # With no later value to show it alone, it must be wrong at a glance.
                    glaring = abs(miss) > abs(guess) / 2 or abs(size) > limits.glaring
                    glaring &= x[t] != 0 or limits.last_zero > 0
                    kinds[t] = _LONE if t < known - 1 or glaring else _JUMP
                    tamed[t] = guess if kinds[t] == _LONE else x[t]
            before, miss_before, value = t, miss, tamed[t]
            if kinds[t] != _LONE:
                for p in range(ready):
                    counts[p] = min(counts[p] + 1, memory)
                    errors[p] += (abs(value - guesses[p]) - errors[p]) / counts[p]
                    if p >= 2 and usual[p] != 0:
                        lifts[p] += 0.3 * (value - usual[p] - lifts[p])
                for p in range(ready, count):
                    errors[p] = errors[best]
                grain = min(grain, abs(value - last)) if value != last else grain
            last, mean = value, mean + 0.2 * (value - mean)
            level += (abs(value) - level) / counts[0]


@kernel
def _keep_unprecedented(
    jumps: np.ndarray,
    misses: np.ndarray,
    kinds: np.ndarray,
    earliest: np.ndarray,
    known: np.ndarray,
    echoes: np.ndarray,
    outliers: np.ndarray,
) -> None:
    """Two like jumps of a series are precedent enough, and so is one at an echo's distance."""
    for j in range(len(jumps)):
        t, precedents = jumps[j], 0 if kinds[j] == _LONE else 2
        for other in range(earliest[j], len(jumps)):
            if jumps[other] >= max(known[j], t) or precedents >= 2:
                break
            share = misses[other] / misses[j]
            if other == j or share < 1 / 3:
                continue
            for echo in range(len(echoes)):
                if share < 3 and echoes[echo, 0] <= abs(t - jumps[other]) <= echoes[echo, 1]:
                    precedents += 2
            # A jump that lasted says nothing for one that is known to be alone.
            if share >= 0.5 and (kinds[other] == _LONE or t >= known[j] - 1):
                precedents += 1
        outliers[t] = precedents < 2
