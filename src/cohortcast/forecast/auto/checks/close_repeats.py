"""Where a series closely repeats last year or keeps to a line, that course overrules the blend.

Retired, as it harmed real data: such courses now compete as members. It is kept so that the models
that were fitted with it answer as they did.
"""

from functools import partial

import numpy as np

from cohortcast.forecast.auto.checks.check import Check, NoThresholds
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.jit import kernel, subroutine

_MOST_COMPARED = 800


def _follow(sheet: Sheet, _: NoThresholds) -> None:
    course, tolerance = np.zeros_like(sheet.factors), np.full(sheet.factors.shape[:2], np.inf)
    _repeats(*sheet.arrays, sheet.seasons[-1], sheet.year, course, tolerance)
    if np.isfinite(tolerance).any():
        sheet.corrections.append(partial(_unless_astray, sheet, course, tolerance))


CHECK = Check(
    "close repeat",
    _follow,
    outcome="closely repeat last year or a line, and follow that where the models strayed",
)


def _unless_astray(
    sheet: Sheet, course: np.ndarray, tolerance: np.ndarray, points: np.ndarray
) -> np.ndarray:
    strays = (np.abs(points - course) > tolerance[:, :, None]).mean(axis=2) > 0.1
    corrected = np.where(strays[:, :, None], course, points)
    sheet.note_forecasts(CHECK.name, points, corrected)
    return corrected


@subroutine
def _distance_from_line(x: np.ndarray, width: int, slopes: bool) -> float:
    """Of the means of `width` points each, from their line, or unless it `slopes`, their mean."""
    count, mean, moment, distance = len(x) // width, 0.0, 0.0, 0.0
    for t in range(count * width):
        mean += x[t] / (count * width)
    for t in range(count * width):
        moment += (t // width - (count - 1) / 2) * (x[t] - mean) / width
    slope = 12 * moment / (count * (count * count - 1.0)) if slopes else 0.0
    for b in range(count):
        away = -slope * (b - (count - 1) / 2)
        for t in range(b * width, (b + 1) * width):
            away += (x[t] - mean) / width
        distance += abs(away) / count
    return distance


@kernel
def _repeats(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    season: int,
    year: int,
    course: np.ndarray,
    tolerance: np.ndarray,
) -> None:
    h = course.shape[2]
    for i in range(len(offsets) - 1):
        for w in range(len(hidden)):
            n = offsets[i + 1] - hidden[w] - offsets[i]
            yearly = year > 1 and n >= year + max(2, year // 25)
            lag = year if yearly else n // 3 // season * season or n // 3
            if n < 12 or 8 * h < lag:
                continue
            stop = offsets[i] + n
            x = values[stop - min(n, lag + max(_MOST_COMPARED, lag)) : stop]
            compared, gain, error = len(x) - lag, 0.0, 0.0
            for t in range(compared if 3 * compared >= lag else 0):
                gain += (x[t + lag] - x[t]) / compared
            for t in range(compared):
                error += abs(x[t + lag] - x[t] - gain) / compared
            spread, width = _distance_from_line(x, 1, False), season if season < year else 1
            close = error < 0.1 * spread
            if yearly and n < 2.5 * year:  # No member has been tested on a whole year yet.
                close |= error < 0.5 * width**0.5 * _distance_from_line(x, width, True)
            if not close or spread == 0:
                continue
            tolerance[i, w] = max(2 * error, 0.15 * spread)
            for step in range(h):
                total, copies = 0.0, 0
                for at in range(len(x) - lag + step % lag, -1, -lag):
                    if copies < 3:
                        total, copies = (
                            total + x[at] + gain * ((len(x) + step - at) // lag),
                            copies + 1,
                        )
                course[i, w, step] = total / copies
