"""Gram matrices of lagged regressions, from lagged products.

The product of lags `a` and `b` differs from that of `a - 1` and `b - 1` by one term at each end
of the series. So only the first lag of each consecutive run costs a pass over the data.
"""

import numpy as np

from cohortcast.linear.rows import LagRows, frozen, kernel


def series_grams(rows: LagRows) -> np.ndarray:
    """(series, p + 2, p + 2): one Gram matrix per series."""
    size = len(rows.lags) + 2
    grams = np.zeros((len(rows), size, size))

    def add(block: slice) -> None:
        own = frozen(np.arange(block.stop - block.start), np.int64)
        _add_grams(*rows.take(block).arrays, own, grams[block])

    rows.map_blocks(add)
    return grams


def group_grams(rows: LagRows, labels: np.ndarray, n_groups: int) -> np.ndarray:
    """(groups, p + 2, p + 2): the sum of the Gram matrices of each group's series."""
    size = len(rows.lags) + 2

    def total(block: slice) -> np.ndarray:
        grams = np.zeros((n_groups, size, size))
        _add_grams(*rows.take(block).arrays, frozen(labels[block], np.int64), grams)
        return grams

    return np.sum(rows.map_blocks(total), axis=0)


@kernel
def _add_grams(
    values: np.ndarray,
    observed: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    lags: np.ndarray,
    labels: np.ndarray,
    out: np.ndarray,
) -> None:
    p, depth = len(lags), lags[-1]
    shifts, column = np.zeros(p + 1, np.int64), np.zeros(p + 1, np.int64)
    column[0] = p + 1  # The target is lag 0.
    for a in range(p):
        shifts[a + 1], column[a + 1] = lags[a], a
    products, sums = np.zeros((p + 1, p + 1)), np.zeros(p + 1)
    for i in range(len(starts)):
        first, stop = starts[i] + depth, stops[i]
        count = stop - first
        if count <= 0:
            continue
        for a in range(p + 1):
            left = values[first - shifts[a] : stop - shifts[a]]
            follows = a > 0 and shifts[a] == shifts[a - 1] + 1
            gained, lost = left[0], (values[stop - shifts[a]] if follows else 0.0)
            if follows:
                sums[a] = sums[a - 1] + gained - lost
            else:
                total = 0.0
                for t in range(count):
                    total += left[t]
                sums[a] = total
            for b in range(a, p + 1):
                if follows and shifts[b] == shifts[b - 1] + 1:
                    ends = gained * values[first - shifts[b]] - lost * values[stop - shifts[b]]
                    products[a, b] = products[a - 1, b - 1] + ends
                else:
                    right = values[first - shifts[b] : stop - shifts[b]]
                    total = 0.0
                    for t in range(count):
                        total += left[t] * right[t]
                    products[a, b] = total
        for t in range(first, stop):
            if not observed[t]:
                count -= 1
                for a in range(p + 1):
                    sums[a] -= values[t - shifts[a]]
                    for b in range(a, p + 1):
                        products[a, b] -= values[t - shifts[a]] * values[t - shifts[b]]
        if count == 0:
            continue
        gram = out[labels[i]]
        gram[p, p] += count
        for a in range(p + 1):
            gram[column[a], p] += sums[a]
            gram[p, column[a]] += sums[a]
            for b in range(p + 1):
                gram[column[a], column[b]] += products[min(a, b), max(a, b)]


def joint_gram(matrix: np.ndarray, lags: np.ndarray, skipped: np.ndarray) -> np.ndarray:
    """The Gram matrix of every series on the lags of all, for a (series, steps) matrix.

    Columns: each lag of each series, lag by lag; the intercept; the targets. The rows whose step
    is listed in `skipped` are left out.
    """
    m, width = matrix.shape
    depth = int(lags[-1])
    shifts = np.concatenate([[0], lags])
    follows = np.concatenate([[False], np.diff(shifts) == 1])
    gained = matrix[:, depth - shifts].T
    lost = matrix[:, np.minimum(width - shifts, width - 1)].T

    def window(a: int) -> np.ndarray:
        return matrix[:, depth - shifts[a] : width - shifts[a]]

    products = np.empty((len(shifts), m, len(shifts), m))
    for a in range(len(shifts)):
        later = np.arange(a, len(shifts))
        direct = ~(follows[later] & follows[a])
        if (b := later[~direct]).size:
            ends = gained[a][:, None] * gained[b][:, None] - lost[a][:, None] * lost[b][:, None]
            products[a, :, b] = products[a - 1, :, b - 1] + ends
        for c in later[direct]:
            products[a, :, c] = window(a) @ window(c).T
        products[a + 1 :, :, a] = products[a, :, a + 1 :].transpose(1, 2, 0)

    size = len(shifts) * m
    running = np.concatenate([np.zeros((m, 1)), np.cumsum(matrix, axis=1)], axis=1)
    gram = np.empty((size + 1, size + 1))
    gram[:size, :size] = products.reshape(size, size)
    gram[size, :size] = (running[:, width - shifts] - running[:, depth - shifts]).T.ravel()
    gram[:size, size] = gram[size, :size]
    gram[size, size] = width - depth
    for first in range(0, len(skipped), 1024):
        steps = skipped[first : first + 1024]
        left_out = matrix[:, steps - shifts[:, None]].transpose(1, 0, 2).reshape(size, -1)
        left_out = np.vstack([left_out, np.ones(len(steps))])
        gram -= left_out @ left_out.T
    return np.roll(gram, -m, axis=(0, 1))
