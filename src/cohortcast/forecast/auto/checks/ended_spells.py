"""A slump or a boom that has ended, and that no other cycle had at that place.

The series is averaged over blocks, such as fortnights, and the usual cycle is taken out by medians.
A spell is a run of blocks far from the level both before and after it. Its values are replaced by
another cycle's, at the level that bridges the spell, so that no season learns from it.
"""

from typing import NamedTuple

import numpy as np

from cohortcast.forecast.auto.checks.check import Check
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.loops import mean_of, median_of

_CYCLES_READ = 6


class Thresholds(NamedTuple):
    deep: float  # In usual distances from the level.
    least_depth: float  # As a logarithm, where the series has one sign.
    least_alive: float  # The share of blocks that must not be zero.


def _bridge_spells(sheet: Sheet, limits: Thresholds) -> None:
    """A cycle is `blocks` blocks of `block` points."""
    if sheet.per_day > 1:  # Days within weeks.
        block, blocks = sheet.per_day, sheet.seasons[-1] // sheet.per_day
    else:
        block = sheet.year // 26 if sheet.year % 26 == 0 else 1
        blocks = sheet.year // block
    if 4 <= blocks <= 60:
        values, marks = sheet.panel.values.copy(), np.zeros(sheet.panel.values.size, np.bool_)
        bounds = frozen(sheet.panel.offsets[:-1], np.int64), frozen(sheet.stops, np.int64)
        _bridge(values, *bounds, block, blocks, limits, np.empty((5, _CYCLES_READ * blocks)), marks)
        at = np.flatnonzero(marks & ~np.roll(marks, 1))
        sheet.note(CHECK.name, at, values[at])
        sheet.restate(values)


CHECK = Check(
    "ended spell",
    _bridge_spells,
    Thresholds(deep=6.0, least_depth=0.25, least_alive=0.75),
    outcome="had a slump or boom that ended, and is not repeated",
)


@subroutine
def _running_median(x: np.ndarray, width: int, work: np.ndarray, out: np.ndarray) -> None:
    """Of full width at the ends too. `work` stays sorted as one value replaces another."""
    half = width // 2
    median_of(x, 0, width, 1, work)
    for centre in range(len(x)):
        if half < centre < len(x) - half:
            at, new = 0, x[centre + half]
            while at < width - 1 and work[at] != x[centre - half - 1]:
                at += 1
            while at > 0 and work[at - 1] > new:
                work[at], at = work[at - 1], at - 1
            while at < width - 1 and work[at + 1] < new:
                work[at], at = work[at + 1], at + 1
            work[at] = new
        out[centre] = work[half]


@subroutine
def _take_out_cycle(
    sizes: np.ndarray, blocks: int, work: np.ndarray, plain: np.ndarray, level: np.ndarray
) -> float:
    """Fill in the blocks less the usual cycle, and their level. Returns their usual distance."""
    width, count = blocks + 1 - blocks % 2, len(sizes)
    _running_median(sizes, width, work, level)
    for _ in range(2):
        for b in range(count):
            plain[b] = sizes[b] - level[b]
        for place in range(blocks):
            usual = median_of(plain, place, count, blocks, work)
            if place + blocks < count <= place + 2 * blocks:  # What one of two shows is not usual.
                usual = max(work[0], 0.0) + min(work[1], 0.0)
            for b in range(place, count, blocks):
                plain[b] = sizes[b] - usual
        _running_median(plain, width, work, level)
    mean = noise = 0.0
    for b in range(count):
        mean += abs(plain[b] - level[b]) / count
    for b in range(count):
        noise += min(abs(plain[b] - level[b]), 2 * mean) / count
    return noise


@kernel
def _bridge(
    values: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    block: int,
    blocks: int,
    limits: Thresholds,
    scratch: np.ndarray,
    marks: np.ndarray,
) -> None:
    for i in range(len(starts)):
        count = min((stops[i] - starts[i]) // block, _CYCLES_READ * blocks)
        if count < max(blocks + blocks // 2, 12):
            continue
        means, sizes, plain = scratch[0][:count], scratch[1][:count], scratch[2][:count]
        level, work, first = scratch[3][:count], scratch[4], stops[i] - count * block
        above = below = cushion = 0.0
        for b in range(count):
            means[b] = mean_of(values, first + b * block, first + (b + 1) * block)
            above, below = above + (means[b] > 0), below + (means[b] < 0)
            cushion += 0.1 * abs(means[b]) / count
        # Sparse demand and seasonal items have no level to leave.
        if above + below < limits.least_alive * count:
            continue
        sign = 0.0 if above and below else 1.0 if above else -1.0
        for b in range(count):
            sizes[b] = np.log(sign * means[b] + cushion) if sign else means[b]
        noise = _take_out_cycle(sizes, blocks, work, plain, level)
        deep, high = max(limits.deep * noise, limits.least_depth if sign else 0.0), 0
        while high < count - 1:
            low = max(high, 1)
            high, wanted = _spell_from(low, plain, level, deep, blocks, work)
            for b in range(low, low if np.isnan(wanted) else high):
                other = b - blocks if b >= blocks else b + blocks
                size = sizes[b] - plain[b] + wanted
                means[b] = sign * max(np.exp(size) - cushion, 0.0) if sign else size
                for t in range(first + b * block, first + (b + 1) * block):
                    then, marks[t] = values[t + (other - b) * block], True
                    scaled = sign != 0 and means[other] != 0
                    values[t] = (
                        then * means[b] / means[other] if scaled else then + means[b] - means[other]
                    )


@subroutine
def _spell_from(
    low: int, plain: np.ndarray, level: np.ndarray, deep: float, blocks: int, work: np.ndarray
) -> tuple[int, float]:
    """Where the run from block `low` ends, and the level that bridges it: NaN if it is no spell."""
    high, count, side = low, len(plain), 1.0 if plain[low] > level[low] else -1.0
    while high < count and side * (plain[high] - level[high]) > deep / 2:
        high += 1
    has_its_like = low >= blocks or high + blocks <= count
    if high - low >= (1 if blocks <= 4 else 2) and high < count and has_its_like:
        before = median_of(plain, max(low - 3, 0), low, 1, work)
        after = median_of(plain, high, min(high + 3, count), 1, work)
        inside = median_of(plain, low, high, 1, work)
        depth = min(side * (inside - before), side * (inside - after))
        if depth > deep and abs(before - after) < depth / 2:
            return high, (before + after) / 2
    return max(high, low + 1), np.nan
