"""Lone values that nothing in their series, or in the other series, accounts for.

Each value is compared with the best of a few simple one-step forecasts, in units of that
forecast's usual error. A jump is not wild if it lasts, if such jumps recur, or if many series
share it. Values before a series' cutoff are judged by everything up to it, and later ones only by
what came before them, so no window learns of its future.
"""

from typing import NamedTuple

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.loops import median_of
from cohortcast.linear.rows import blocks

_WILD = 10.0  # Usual errors from the forecast. For normal noise, eight standard deviations.
_STIRRED = 3.0
_SHARING = 0.15  # Of the series that are there at that time.
_JUMP, _LONE = 1, 2


class Surprises(NamedTuple):
    """For each point: the forecast, the miss in usual errors, and whether the value is wild."""

    expected: np.ndarray
    sizes: np.ndarray
    wild: np.ndarray


def find_wild(
    values: np.ndarray,
    observed: np.ndarray,
    offsets: np.ndarray,
    hidden: int,
    seasons: np.ndarray,
    echoes: np.ndarray,
) -> Surprises:
    """`echoes` is (ranges, 2): the distances in steps at which one like jump is a recurrence."""
    values, observed = frozen(values, np.float64), frozen(observed, np.bool_)
    starts, stops = frozen(offsets[:-1], np.int64), frozen(offsets[1:], np.int64)
    seasons, echoes = frozen(seasons[seasons > 1], np.int64), frozen(echoes, np.int64)
    size = len(values)
    found = Surprises(values.copy(), np.zeros(size, np.float32), np.zeros(size, np.bool_))
    tamed, kinds, state = values.copy(), np.zeros(size, np.int8), (5, max(2 + len(seasons), 16))

    def scan(block: slice) -> None:
        bounds = starts[block], stops[block], hidden
        _find_jumps(values, observed, *bounds, seasons, tamed, kinds, *found[:2], np.empty(state))
        jumps = np.flatnonzero(kinds[bounds[0][0] : bounds[1][-1]]) + bounds[0][0]
        series = np.searchsorted(stops, jumps, side="right")
        edges = np.searchsorted(jumps, starts[series]), stops[series] - hidden
        misses = values[jumps] - found.expected[jumps]
        _keep_unprecedented(jumps, misses, kinds[jumps], *edges, echoes, found.wild)

    in_threads(scan, blocks(stops - starts))
    return found


def shared(
    sizes: np.ndarray, at: np.ndarray, steps: np.ndarray, witnesses: np.ndarray
) -> np.ndarray:
    """Which of the points `at` many series share, with at least a fifth of their size.

    `steps` has each point's calendar step from 0, and `witnesses` marks those that may be read.
    """

    def keys(points: np.ndarray, share: float) -> np.ndarray:
        strength = np.log(np.clip(np.abs(sizes[points]) * share, 1, 1e12)) / 30
        return 2.0 * steps[points] + (sizes[points] > 0) + strength

    stirred = np.sort(keys(np.flatnonzero(witnesses & (np.abs(sizes) > _STIRRED)), 1.0))
    least = keys(at, 0.2)
    sharing = np.searchsorted(stirred, np.floor(least) + 1) - np.searchsorted(stirred, least)
    present = np.bincount(steps[witnesses], minlength=steps.max() + 1)[steps[at]]
    return sharing >= np.maximum(np.where(present <= 4, 2, 3), _SHARING * present)


@subroutine
def _median_of_three(a: float, b: float, c: float) -> float:
    return max(min(a, b), min(max(a, b), c))


@subroutine
def _is_jump(
    tamed: np.ndarray, first: int, t: int, lag: int, value: float, miss: float, error: float
) -> bool:
    """Far from the forecast, and from all recent values at that place, or a fraction of them."""
    lowest = highest = tamed[t - lag] if t - lag >= first else value - miss
    for at in range(t - lag, max(first, t - (24 if lag == 1 else 6 * lag)) - 1, -lag):
        lowest, highest = min(lowest, tamed[at]), max(highest, tamed[at])
    shrunk = (lowest > 0 and value < lowest / 5) or (highest < 0 and value > highest / 5)
    beyond = max(value - highest, lowest - value)
    return shrunk or (abs(miss) > _WILD * error and beyond > _WILD / 2 * error)


@kernel
def _find_jumps(
    x: np.ndarray,
    seen: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    hidden: int,
    seasons: np.ndarray,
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
        # Medians, which one wild value among the first does not spoil.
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
            elif abs(size) > _STIRRED and not (goes_on and abs(miss_before) > abs(miss) / 3):
                lag = seasons[best - 2] if best >= 2 else 1
                if _is_jump(tamed, first, t, lag, x[t], miss, error):
                    # With no later value to show it alone, it must be wild at a glance.
                    glaring = abs(miss) > abs(guess) / 2 or abs(size) > 3 * _WILD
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
    wild: np.ndarray,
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
        wild[t] = precedents < 2
