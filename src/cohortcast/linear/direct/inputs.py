"""What the trees read of the covariates, for each row of `features.py`.

Known columns are read at the target and around it, and past ones only before the origin. Changes
are in units of the column's own recent deviation, so that series of any size share the trees.
"""

import numpy as np

from cohortcast.linear.jit import frozen, kernel, subroutine

KNOWN, CATEGORY, PAST = range(3)
_WIDTHS = np.array([5, 1, 3])


def input_features(
    table: np.ndarray,
    kinds: np.ndarray,
    bounds: tuple[np.ndarray, np.ndarray],
    origins: np.ndarray,
    steps: np.ndarray,
    cycles: np.ndarray,
    h: int,
) -> np.ndarray:
    """(rows, features). `origins` are rows of `table`, and `bounds` those of their own series.

    Nothing is read from `h` steps after the origin on, since no plan need reach further.
    """
    widths = _WIDTHS[kinds] + len(cycles) * (kinds != CATEGORY)
    out = np.empty((len(origins), widths.sum()), dtype=np.float32)
    places = np.cumsum(widths) - widths
    kinds, places, firsts, stops, origins, steps, cycles = (
        frozen(array, np.int64) for array in (kinds, places, *bounds, origins, steps, cycles)
    )
    table = frozen(table, np.float32)
    _describe(table, kinds, places, firsts, stops, origins, steps, cycles, h, out)
    return out


@subroutine
def _cell(table: np.ndarray, row: int, column: int, first: int, stop: int) -> float:
    return table[row, column] if first <= row < stop else np.nan


@subroutine
def _moments(table: np.ndarray, column: int, first: int, stop: int) -> tuple[float, float]:
    """The mean and deviation of these rows. A column that stood still has a tenth of its size."""
    count, total, squares, base = 0, 0.0, 0.0, np.nan
    for row in range(first, stop):
        if not np.isnan(table[row, column]):
            base = table[row, column] if count == 0 else base
            away = float(table[row, column]) - base
            count, total, squares = count + 1, total + away, squares + away * away
    if count == 0:
        return np.nan, np.nan
    mean = base + total / count
    deviation = np.sqrt(max(squares / count - (total / count) ** 2, 0.0))
    return mean, max(deviation, 0.02 * abs(mean)) if deviation > 0 else max(
        0.1 * abs(mean), 0.3 * (mean == 0)
    )


@kernel
def _describe(
    table: np.ndarray,
    kinds: np.ndarray,
    places: np.ndarray,
    firsts: np.ndarray,
    stops: np.ndarray,
    origins: np.ndarray,
    steps: np.ndarray,
    cycles: np.ndarray,
    h: int,
    out: np.ndarray,
) -> None:
    span = max(cycles[0], 4) if cycles[0] <= 24 else 8
    memory = 7 * span if span == 24 else 4 * span
    means, deviations = np.empty(len(kinds)), np.empty(len(kinds))
    for row in range(len(origins)):
        first, origin, target = firsts[row], origins[row], origins[row] + steps[row]
        moved = row == 0 or origin != origins[row - 1] or first != firsts[row - 1]
        for j in range(len(kinds)):
            x, stop = (
                out[row, places[j] :],
                min(stops[row], origin + (0 if kinds[j] == PAST else h)),
            )
            if kinds[j] == CATEGORY:
                x[0] = _cell(table, target, j, first, stop)
                continue
            if moved:
                means[j], deviations[j] = _moments(
                    table, j, max(first, origin - memory), min(origin, stop)
                )
            mean, unit, now = means[j], deviations[j], _cell(table, target, j, first, stop)
            if kinds[j] == PAST:
                for back in range(3):
                    x[back] = (_cell(table, origin - 1 - back, j, first, stop) - mean) / unit
            else:
                x[0], x[1] = now, (now - mean) / unit
                x[2] = (_cell(table, target - 1, j, first, stop) - mean) / unit
                x[3] = (_cell(table, target + 1, j, first, stop) - mean) / unit
                x[4] = (now - _cell(table, origin - 1, j, first, stop)) / unit
            for c in range(len(cycles)):
                then = _cell(table, origin + steps[row] % cycles[c] - cycles[c], j, first, stop)
                x[(3 if kinds[j] == PAST else 5) + c] = (
                    (mean if kinds[j] == PAST else now) - then
                ) / unit
