"""A sudden move to a level that the series has not had lately, and has kept since.

The values before the step are restated at the new level. A model then sees a steady series, and
neither drifts back to the old level nor takes the step for a trend.
"""

from typing import NamedTuple

import numpy as np

from cohortcast.forecast.auto.checks.check import Check
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.loops import mean_of

_SEARCHED = 400  # Points before the cutoff.


class Thresholds(NamedTuple):
    clear: float  # The height of a step that halves or doubles a series, in usual changes.
    small_step: float  # How much clearer a step must be that is next to nothing beside the level.
    kept: float  # The share of its height that the series has kept since, and never had before.
    most_closed: float  # The share of the points after it that may begin or cease to be zero.


def _believe(sheet: Sheet, limits: Thresholds) -> None:
    """The level must have held for `held` points, and be new within the `memory` before it."""
    values, starts = sheet.panel.values.copy(), frozen(sheet.panel.offsets[:-1], np.int64)
    season = sheet.seasons[0] if sheet.per_day or sheet.seasons[0] <= 24 else 1
    held = max(sheet.per_day, 5) if sheet.per_day else 4 - (sheet.year <= 12)
    memory = max(24, int(1.2 * (sheet.year if sheet.per_day <= 1 else 4 * sheet.seasons[-1])))
    found = np.full(len(starts), -1, dtype=np.int64)
    _restate(values, starts, frozen(sheet.stops, np.int64), season, held, memory, limits, found)
    at = (starts + found)[found >= 0]
    sheet.note(CHECK.name, at, sheet.given.values[at])
    sheet.restate(values)


_ORIGINAL = Thresholds(clear=5.0, small_step=5.0, kept=0.6, most_closed=1.0)
CHECK = Check(
    "new level",
    _believe,
    _ORIGINAL,
    _ORIGINAL._replace(most_closed=0.08),
    outcome="moved to a new level, which is taken to last",
)


@kernel
def _restate(
    values: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    season: int,
    held: int,
    memory: int,
    limits: Thresholds,
    steps: np.ndarray,
) -> None:
    for i in range(len(starts)):
        x = values[starts[i] : stops[i]]
        best, at, factor, shift = limits.clear, -1, 1.0, 0.0
        for lag in range(season, 0, min(1 - season, -1)):  # The season, and then one step.
            t = _sharpest(x, lag, held)
            if t > 0:
                clarity, own_factor, own_shift = _measure(x, t, lag, held, limits)
                width = max(held, season)
                if clarity > best and _is_new_and_kept(x, t, lag, width, memory, limits.kept):
                    best, at, factor, shift = clarity, t, own_factor, own_shift
        if at > 0:
            for t in range(at):
                x[t] = factor * x[t] + shift if x[t] != 0 or x[at - 1] < 0 else 0.0
            steps[i] = at


@subroutine
def _sharpest(x: np.ndarray, lag: int, held: int) -> int:
    """Where the next `held` points all stand furthest from those `lag` before, or -1."""
    best, at = 0.0, -1
    for t in range(max(lag + 5, len(x) - _SEARCHED), len(x) - held + 1):
        sign = 1.0 if x[t] > x[t - lag] else -1.0
        least = sign * (x[t] - x[t - lag])
        for j in range(1, held):
            if least <= best:
                break
            then = x[t + j % lag - lag]
            if x[t + j] != 0 or then != 0:  # A closed day shows nothing.
                least = min(least, sign * (x[t + j] - then))
        if least > best:
            back = t - 1 if x[t - 1] != 0 or x[t - 1 - lag] != 0 else t - 2
            least -= max(sign * (x[back] - x[back - lag]), 0.0)
            best, at = (least, t) if least > best else (best, at)
    return at


@subroutine
def _without_step(x: np.ndarray, t: int, j: int, lag: int, drift: float) -> float:
    """What `x[t + j]` would have been."""
    then = x[t + j % lag - lag] if lag > 1 else mean_of(x, t - 3, t) + drift
    return then + drift * (j // lag + 1) if then != 0 else 0.0


@subroutine
def _measure(
    x: np.ndarray, t: int, lag: int, held: int, limits: Thresholds
) -> tuple[float, float, float]:
    """The step's height in usual changes, and the factor or the shift that fits it better."""
    count, after = min(t - lag, max(12, 2 * lag)), min(max(2 * held, lag), len(x) - t)
    drift = mean_of(x, t - count, t) - mean_of(x, t - count - lag, t - lag)
    noise = pace = alive = old = new = open_places = closures = 0.0
    for at in range(t - count, t):
        noise += abs(x[at] - x[at - lag] - drift) / count
        pace += abs(x[at] - x[at - lag]) / count
        alive += (x[at] != 0) / count
    for j in range(after):
        then = _without_step(x, t, j, lag, drift)
        old, new = old + then, new + x[t + j]
        open_places += then != 0 or x[t + j] != 0
        closures += (then == 0) != (x[t + j] == 0)
    if lag == 1 and abs(x[t] - x[t - 1]) < 3 * pace:  # The turn of a wave is no step.
        return 0.0, 1.0, 0.0
    if old == 0 or new == 0 or alive < 0.3 or closures > limits.most_closed * after:
        return 0.0, 1.0, 0.0  # A launch, an end and a closure are not steps.
    factor, shift = new / old, (new - old) / open_places
    by_factor = by_shift = later = 1e-300
    for j in range(after):
        then = _without_step(x, t, j, lag, drift)
        if j == 0 and abs(x[t] - then) < min(abs(shift), abs((factor - 1) * then)) / 2:
            return 0.0, 1.0, 0.0  # It was not sudden.
        by_factor += abs(x[t + j] - factor * then)
        by_shift += abs(x[t + j] - then - shift * (then != 0))
        later += abs(x[t + j] - x[t + j - 1]) / (after - 1) if j else 0.0
    if lag == 1 and later > abs(shift) / 3:  # Nor is the start of a climb.
        return 0.0, 1.0, 0.0
    may_scale = factor > 0 and abs(old) / open_places > 2 * noise
    clarity = abs(shift) / max(
        noise * (min(factor**0.5, 1.0) if may_scale else 1.0), 1e-9 * abs(shift)
    )
    size = abs(np.log(factor)) / np.log(2) if factor > 0 else 1.0
    clarity /= min(max(1 / (size + 1e-9), 1.0), limits.small_step)
    # Without a season, the sign of a factor is noise that has moved with the level.
    scales = (
        by_factor < 1.5 * by_shift if lag > 1 else (later > factor**0.5 * noise) == (factor > 1)
    )
    return (clarity, factor, 0.0) if may_scale and scales else (clarity, 1.0, shift)


@subroutine
def _is_new_and_kept(x: np.ndarray, t: int, lag: int, width: int, memory: int, kept: float) -> bool:
    """No mean of `width` points before the step came near the new level, and none since left it."""
    width = min(width, len(x) - t, t)
    # Part of a season is compared with its like.
    stride = lag if width < lag else max(1, width // 4)
    before = t - max(lag, width)
    old = mean_of(x, before, before + width)
    height = mean_of(x, t, t + width) - old
    for first in range(t, len(x) - width + 1):
        if (mean_of(x, first, first + width) - old) / height < kept:
            return False
    for first in range(before, max(t - memory, 0) - 1, -stride):
        if (mean_of(x, first, first + width) - old) / height > kept:
            return False
    return True
