"""Each series' autocovariances about its own mean.

The sums are divided by the length, not by the number of pairs, so that every matrix built from
them is positive definite unless the series is constant.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from cohortcast._runtime.parallel import spread
from cohortcast.linear.jit import frozen, kernel
from cohortcast.linear.rows import blocks
from cohortcast.linear.scaling import Ragged

# A piece may go to another machine, so it holds this many of the blocks that a thread takes.
_BLOCKS_PER_PIECE = 10
# The share of white noise that keeps rounding from making a very smooth series' matrix singular.
_NOISE = 1e-10


class Moments(NamedTuple):
    """`covariances` is (series, depth + 1), from lag 0. `lengths` does not count filled gaps."""

    covariances: np.ndarray
    lengths: np.ndarray
    means: np.ndarray


def moments(series: Ragged, depth: int) -> Moments:
    """The autocovariances up to lag `depth`. Those of a constant series are exactly 0."""
    values, observed, offsets = series.values, series.observed, series.offsets
    pieces = []
    for block in blocks(np.diff(offsets) / _BLOCKS_PER_PIECE):
        edges = offsets[block.start : block.stop + 1]
        points = slice(edges[0], edges[-1])
        pieces.append((values[points], observed[points], edges - edges[0]))
    measured = spread("autocovariances", partial(_measure, depth), pieces)
    return Moments(*map(np.concatenate, zip(*measured, strict=True)))


def autocorrelations(covariances: np.ndarray) -> np.ndarray:
    """(series, depth + 1). A constant series counts as white noise."""
    varies = (covariances[:, :1] > 0) & np.isfinite(covariances[:, :1])
    correlations = np.zeros_like(covariances)
    correlations[:, 0] = 1.0
    np.divide(
        covariances[:, 1:], covariances[:, :1] * (1 + _NOISE), out=correlations[:, 1:], where=varies
    )
    return correlations


def lag_distances(lags: np.ndarray) -> np.ndarray:
    """(p + 1, p + 1) indices that turn autocovariances into the matrix of a value and its lags."""
    shifts = np.concatenate([[0], lags])
    return np.abs(shifts[:, None] - shifts)


def quadratic_weights(matrices: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """(matrices, depth + 1) weights `w` such that `trace(matrix @ S) = w @ autocovariances`."""
    distances = lag_distances(lags).ravel()
    return np.array([np.bincount(distances, matrix.ravel()) for matrix in matrices])


def _measure(depth: int, piece: tuple[np.ndarray, np.ndarray, np.ndarray]) -> Moments:
    values, observed, offsets = piece
    count = len(offsets) - 1
    out = Moments(np.zeros((count, depth + 1)), np.empty(count, np.int64), np.empty(count))
    _moments(frozen(values, np.float64), frozen(observed, bool), frozen(offsets, np.int64), *out)
    return out


@kernel
def _moments(
    values: np.ndarray,
    observed: np.ndarray,
    offsets: np.ndarray,
    covariances: np.ndarray,
    lengths: np.ndarray,
    means: np.ndarray,
) -> None:
    buffer = np.empty((offsets[1:] - offsets[:-1]).max())
    for i in range(len(lengths)):
        x, seen = values[offsets[i] : offsets[i + 1]], observed[offsets[i] : offsets[i + 1]]
        n, total, count = len(x), 0.0, 0
        for t in range(n):
            total += x[t] - x[0]  # Exactly 0 for a constant, whatever its rounding.
            count += seen[t]
        mean = x[0] + total / n
        for t in range(n):
            buffer[t] = x[t] - mean
        for lag in range(min(n, covariances.shape[1])):
            later, total = buffer[lag:n], 0.0
            for t in range(len(later)):
                total += later[t] * buffer[t]
            covariances[i, lag] = total / n
        if np.sqrt(covariances[i, 0]) <= 1e-12 * abs(mean):
            covariances[i] = 0.0
        lengths[i], means[i] = count, mean
