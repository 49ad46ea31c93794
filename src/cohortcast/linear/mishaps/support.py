"""What each series' history, up to each window, can support: its reach, its end and its repeat."""

import numpy as np

from cohortcast.linear.jit import frozen, kernel, subroutine

_MARGIN = 0.3  # Of the range seen.
_MOST_COMPARED = 800


def reach(
    values: np.ndarray, offsets: np.ndarray, hidden: np.ndarray, h: int, season: int
) -> tuple[np.ndarray, np.ndarray]:
    """(series, windows, h) lowest and highest forecasts.

    They are the range seen, with a margin, and twice any trend that two stretches in a row show.
    """
    low, high = np.empty((2, len(offsets) - 1, len(hidden), h))
    sums = np.zeros(np.diff(offsets).max() + 1)
    _reach(*_arrays(values, offsets, hidden), np.argsort(-hidden), season, sums, low, high)
    return low, high


def stopped(
    values: np.ndarray, offsets: np.ndarray, hidden: np.ndarray, fewest: int, year: int
) -> np.ndarray:
    """(series, windows): the length of a closing run of zeros that is unlike the past, or 0."""
    runs = np.zeros((len(offsets) - 1, len(hidden)), dtype=np.int64)
    _stopped(*_arrays(values, offsets, hidden), np.argsort(-hidden), fewest, year, runs)
    return runs


def repeats(
    values: np.ndarray, offsets: np.ndarray, hidden: np.ndarray, h: int, season: int, year: int
) -> tuple[np.ndarray, np.ndarray]:
    """Where a series closely repeats last year or keeps to a line: its course, and a tolerance.

    The course is (series, windows, h). The tolerance is (series, windows), and infinite elsewhere.
    """
    shape = len(offsets) - 1, len(hidden)
    course, tolerance = np.zeros((*shape, h)), np.full(shape, np.inf)
    _repeats(*_arrays(values, offsets, hidden), season, year, course, tolerance)
    return course, tolerance


def _arrays(
    values: np.ndarray, offsets: np.ndarray, hidden: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return frozen(values, np.float64), frozen(offsets, np.int64), frozen(hidden, np.int64)


@kernel
def _reach(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    earliest_first: np.ndarray,
    season: int,
    sums: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> None:
    for i in range(len(offsets) - 1):
        x = values[offsets[i] : offsets[i + 1]]
        lowest, highest, done = np.inf, -np.inf, 0
        for w in earliest_first:
            n = len(x) - hidden[w]
            for t in range(done, n):
                sums[t + 1] = sums[t] + (x[t] - x[0])
                lowest, highest = min(lowest, x[t]), max(highest, x[t])
            done, rise, fall, growth = n, 0.0, 0.0, 1.0
            whole = season if 3 * season <= n else 1
            for width in (whole, max(n // 9 // whole, 1) * whole, n // 3 // whole * whole):
                if 0 < 3 * width <= n:
                    a = x[0] + (sums[n - 2 * width] - sums[n - 3 * width]) / width
                    b = x[0] + (sums[n - width] - sums[n - 2 * width]) / width
                    c = x[0] + (sums[n] - sums[n - width]) / width
                    rise, fall = (
                        max(rise, min(b - a, c - b) / width),
                        max(fall, min(a - b, b - c) / width),
                    )
                    if a * b > 0 and b * c > 0 and 9 * width >= n // 2:
                        growth = max(growth, min(b / a, c / b) ** (1 / width))
            margin, compound = _MARGIN * (highest - lowest), 1.0
            for step in range(low.shape[2]):
                compound = min(compound * growth, 1e6)
                up = max(2 * rise * (step + 1), (compound - 1) * highest)
                down = max(2 * fall * (step + 1), (1 - compound) * lowest)
                low[i, w, step], high[i, w, step] = lowest - margin - down, highest + margin + up


@kernel
def _stopped(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    earliest_first: np.ndarray,
    fewest: int,
    year: int,
    runs: np.ndarray,
) -> None:
    for i in range(len(offsets) - 1):
        x = values[offsets[i] : offsets[i + 1]]
        done = run = longest = zeros = others = 0
        for w in earliest_first:
            n = len(x) - hidden[w]
            for t in range(done, n):
                if x[t] == 0:
                    run += 1
                    continue
                if others:  # Zeros before a launch are no pause.
                    longest, zeros = max(longest, run), zeros + run
                run, others = 0, others + 1
            done = n
            if others < 3 or run < max(fewest, 1.5 * longest + 1):
                continue
            chance = ((zeros + 1) / (zeros + others + 2)) ** run
            # An item in its first season was zero at this time last year, before its launch.
            in_season = run < year < n and x[n - 1 - year] == 0
            runs[i, w] = run if chance < 0.01 and not in_season else 0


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
