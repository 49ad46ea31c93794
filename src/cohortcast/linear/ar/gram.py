"""Gram matrices of lagged regressions, from lagged products.

The product of lags `a` and `b` differs from that of `a - 1` and `b - 1` by one term at each end
of the series. So only the first lag of each consecutive run costs a pass over the data.
"""

import numpy as np

from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.rows import LagRows


def series_grams(rows: LagRows) -> np.ndarray:
    """(series, p + 2, p + 2): one Gram matrix per series."""
    size = len(rows.lags) + 2
    grams = np.zeros((len(rows), size, size))

    def fill(block: slice) -> None:
        _fill(rows.take(block), np.arange(block.stop - block.start), grams[block])

    rows.map_blocks(fill)
    return grams


def group_grams(rows: LagRows, labels: np.ndarray, n_groups: int) -> np.ndarray:
    """(groups, p + 2, p + 2): the sum of the Gram matrices of each group's series."""
    size = len(rows.lags) + 2

    def total(block: slice) -> np.ndarray:
        return _fill(rows.take(block), labels[block], np.zeros((n_groups, size, size)))

    return np.sum(rows.map_blocks(total), axis=0)


def _fill(rows: LagRows, labels: np.ndarray, grams: np.ndarray) -> np.ndarray:
    """Turn zeros into Gram matrices. End terms add up, so each group is unchained only once."""
    values, observed, starts, stops, lags = rows.arrays
    shifts = frozen(np.concatenate([[0], lags]), np.int64)  # The target is lag 0.
    labels, gapped = frozen(labels, np.int64), np.zeros(len(rows), dtype=bool)
    _add_chained(values, observed, starts, stops, shifts, labels, grams, gapped)
    _unchain(shifts, grams)
    if gapped.any():
        _remove_gaps(*rows.take(gapped).arrays, labels[gapped], grams)
    return grams


@subroutine
def add_products(
    values: np.ndarray, first: int, lags: np.ndarray, weights: np.ndarray, out: np.ndarray
) -> None:
    """Add each lag's inner product with `weights` to `out`."""
    p = len(lags)
    for a in range(0, p - 3, 4):
        x0, x1 = values[first - lags[a] :], values[first - lags[a + 1] :]
        x2, x3 = values[first - lags[a + 2] :], values[first - lags[a + 3] :]
        s0 = s1 = s2 = s3 = 0.0
        for t in range(len(weights)):
            s0 += weights[t] * x0[t]
            s1 += weights[t] * x1[t]
            s2 += weights[t] * x2[t]
            s3 += weights[t] * x3[t]
        out[a] += s0
        out[a + 1] += s1
        out[a + 2] += s2
        out[a + 3] += s3
    for a in range(p - p % 4, p):
        x0, s0 = values[first - lags[a] :], 0.0
        for t in range(len(weights)):
            s0 += weights[t] * x0[t]
        out[a] += s0


@kernel
def _add_chained(
    values: np.ndarray,
    observed: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    shifts: np.ndarray,
    labels: np.ndarray,
    out: np.ndarray,
    gapped: np.ndarray,
) -> None:
    """Row `a` gets the products of shift `a` with every shift, and then its sum.

    A shift that follows the one before gets only the end terms.
    """
    size = len(shifts)
    gained, lost = np.ones(size + 1), np.ones(size + 1)
    for i in range(len(starts)):
        first, stop, group = starts[i] + shifts[-1], stops[i], labels[i]
        seen, count = observed[first:stop], 0
        for t in range(len(seen)):
            count += seen[t]
        if count == 0:
            continue
        gapped[i] = count < len(seen)
        out[group, size, size] += len(seen)
        for a in range(1, size):
            gained[a], lost[a] = values[first - shifts[a]], values[stop - shifts[a]]
        for a in range(size):
            if a > 0 and shifts[a] == shifts[a - 1] + 1:
                entering, leaving = gained[a], lost[a]
                for b in range(size + 1):
                    out[group, a, b] += entering * gained[b] - leaving * lost[b]
                continue
            left, total = values[first - shifts[a] : stop - shifts[a]], 0.0
            add_products(values, first, shifts, left, out[group, a])
            for t in range(len(left)):
                total += left[t]
            out[group, a, size] += total


@kernel
def _unchain(shifts: np.ndarray, grams: np.ndarray) -> None:
    """Add up each chain of end terms, and move the target from the first place to the last."""
    size = len(shifts)
    follows, place = np.zeros(size + 1, np.bool_), np.empty(size + 1, np.int64)
    place[0], place[size], follows[size] = size, size - 1, True
    for a in range(1, size):
        place[a], follows[a] = a - 1, shifts[a] == shifts[a - 1] + 1
    whole = np.empty((size + 1, size + 1))
    for g in range(len(grams)):
        for a in range(size + 1):
            for b in range(a, size + 1):
                if not follows[a] or a == size:
                    whole[a, b] = grams[g, a, b]
                elif not follows[b]:
                    whole[a, b] = grams[g, b, a]
                else:
                    whole[a, b] = grams[g, a, b] + whole[a - 1, b if b == size else b - 1]
        for a in range(size + 1):
            for b in range(a, size + 1):
                grams[g, place[a], place[b]] = grams[g, place[b], place[a]] = whole[a, b]


@kernel
def _remove_gaps(
    values: np.ndarray,
    observed: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    lags: np.ndarray,
    labels: np.ndarray,
    grams: np.ndarray,
) -> None:
    """Take out the rows whose target is a gap."""
    p = len(lags)
    row = np.ones(p + 2)
    for i in range(len(starts)):
        gram = grams[labels[i]]
        for t in range(starts[i] + lags[-1], stops[i]):
            if observed[t]:
                continue
            row[p + 1] = values[t]
            for a in range(p):
                row[a] = values[t - lags[a]]
            for a in range(p + 2):
                for b in range(p + 2):
                    gram[a, b] -= row[a] * row[b]


def joint_gram(matrix: np.ndarray, lags: np.ndarray, skipped: np.ndarray) -> np.ndarray:
    """The Gram matrix of every series on the lags of all, for each (series, steps) matrix.

    Columns: each lag of each series, lag by lag; the intercept; the targets. The rows whose step
    is listed in `skipped` are left out.
    """
    *batch, m, width = matrix.shape
    matrices = frozen(matrix.reshape(-1, m, width), np.float64)
    shifts = np.concatenate([[0], lags])  # The target is lag 0.
    size, depth = len(shifts) * m + 1, int(lags[-1])
    places = np.append(size - m, np.arange(len(lags)) * m)
    follows = np.append(False, np.diff(shifts) == 1)
    grams = np.empty((len(matrices), size, size))
    windows = [matrices[:, :, depth - shift : width - shift] for shift in shifts]
    for a, b in zip(*np.triu_indices(len(shifts)), strict=True):
        if not (follows[a] and follows[b]):
            block = grams[:, places[a] : places[a] + m, places[b] : places[b] + m]
            block[:] = windows[a] @ windows[b].transpose(0, 2, 1)
    _chain_jointly(matrices, frozen(shifts, np.int64), frozen(places, np.int64), grams)
    for first in range(0, len(skipped), 1024):
        steps = skipped[first : first + 1024]
        lagged, ones = [matrices[:, :, steps - lag] for lag in lags], np.ones(len(steps))
        constant = np.broadcast_to(ones, (len(matrices), 1, len(steps)))
        left_out = np.concatenate([*lagged, constant, matrices[:, :, steps]], axis=1)
        grams -= left_out @ left_out.transpose(0, 2, 1)
    return grams.reshape(*batch, size, size)


@kernel
def _chain_jointly(
    matrices: np.ndarray, shifts: np.ndarray, places: np.ndarray, grams: np.ndarray
) -> None:
    """Complete the Gram matrices, given the upper blocks that do not follow from another."""
    _, m, width = matrices.shape
    depth, constant = shifts[-1], places[0] - 1
    for s in range(len(matrices)):
        x, gram = matrices[s], grams[s]
        gram[constant, constant] = width - depth
        for a in range(len(shifts)):
            chained = a > 0 and shifts[a] == shifts[a - 1] + 1
            for i in range(m):
                row, total = places[a] + i, 0.0
                for value in x[i, depth - shifts[a] : width - shifts[a]]:
                    total += value
                gram[row, constant] = gram[constant, row] = total
                for b in range(a, len(shifts)):
                    if chained and shifts[b] == shifts[b - 1] + 1:
                        gained, lost = x[i, depth - shifts[a]], x[i, width - shifts[a]]
                        for j in range(m):
                            ends = gained * x[j, depth - shifts[b]] - lost * x[j, width - shifts[b]]
                            before = gram[places[a - 1] + i, places[b - 1] + j]
                            gram[row, places[b] + j] = before + ends
                    if b > a:
                        for j in range(m):
                            gram[places[b] + j, row] = gram[row, places[b] + j]
