"""Slow and obvious versions of the linear core."""

import numpy as np
from scipy.optimize import linprog

from cohortcast.linear.rows import LagRows


def random_rows(lengths, lags, gap_share=0.0, seed=0):
    """Autocorrelated series around 3, with heavy tails."""
    rng = np.random.default_rng(seed)
    offsets = np.concatenate([[0], np.cumsum(lengths)])
    values = 3 + np.convolve(rng.standard_t(4, offsets[-1]), [1, 0.6, 0.3])[: offsets[-1]]
    observed = rng.random(offsets[-1]) >= gap_share
    return LagRows(values, observed, offsets[:-1], offsets[1:], np.array(sorted(lags)))


def table_of(rows, members=None):
    """A row per observed target: its lags, a one, and the target."""
    table = [
        [*rows.values[t - rows.lags], 1.0, rows.values[t]]
        for i in (range(len(rows)) if members is None else members)
        for t in range(rows.starts[i] + rows.lags[-1], rows.stops[i])
        if rows.observed[t]
    ]
    return np.reshape(table, (-1, len(rows.lags) + 2))


def least_absolute_sum(features, targets):
    """The smallest possible sum of absolute residuals, from the dual linear programme."""
    zeros = np.zeros(features.shape[1])
    return -linprog(-targets, A_eq=features.T, b_eq=zeros, bounds=(-1, 1)).fun


def iterate(known, lags, coefficients, h):
    path = list(known)
    for _ in range(h):
        path.append(coefficients[-1] + np.dot(coefficients[:-1], [path[-lag] for lag in lags]))
    return np.array(path[-h:])
