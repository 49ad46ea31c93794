"""The Wishart density of each series' scatter matrix, without building the matrices.

The scatter matrix of series `i` is `S[r, c] = n * autocovariance(|lag r - lag c|)`, of side K. So
`trace(inverse(scale) @ S)` is one inner product with the autocovariances, and a weighted mean of
scatter matrices is the matrix of the weighted mean of the autocovariances.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import digamma, gammaln

from cohortcast.linear.jit import frozen, kernel
from cohortcast.linear.moments.autocovariance import lag_distances, quadratic_weights


class Wisharts(NamedTuple):
    """Group `g` has `factors[g] * n` degrees of freedom and the mean `n * covariances[g]`."""

    covariances: np.ndarray
    factors: np.ndarray


@dataclass(frozen=True)
class Scatters:
    """(series, depth + 1) autocovariances. `log_determinants` are those of `S / n`.

    With a `max_factor` the M-step estimates the factors, and without one they are 1.
    """

    covariances: np.ndarray
    lengths: np.ndarray
    log_determinants: np.ndarray
    lags: np.ndarray
    max_factor: float | None = None

    @classmethod
    def of(
        cls,
        covariances: np.ndarray,
        lengths: np.ndarray,
        lags: np.ndarray,
        max_factor: float | None = None,
    ) -> Self:
        determinants = log_determinants(covariances, lags)
        return cls(covariances, lengths.astype(np.float64), determinants, lags, max_factor)

    def __len__(self) -> int:
        return len(self.lengths)

    def take(self, series: np.ndarray) -> Self:
        arrays = self.covariances[series], self.lengths[series], self.log_determinants[series]
        return type(self)(*arrays, self.lags, self.max_factor)

    def divergences(self, covariances: np.ndarray) -> np.ndarray:
        """(groups, series) Stein losses of `S / n` from each group's matrix: 0 when equal."""
        matrices = covariances[:, self._distances]
        weights = quadratic_weights(np.linalg.inv(matrices), self.lags)
        losses = weights @ self.covariances[:, : weights.shape[1]].T
        losses -= self.log_determinants
        losses += (np.linalg.slogdet(matrices)[1] - self._side)[:, None]
        return losses

    def log_densities(self, parameters: Wisharts) -> np.ndarray:
        """(series, groups): the density's peak, less half the degrees times the divergence."""
        densities = self.divergences(parameters.covariances)
        if (parameters.factors == 1).all():
            densities *= -0.5 * self.lengths
            densities += self._plain_peaks
            return densities.T
        distinct, index = self._distinct_lengths
        # A new series can be shorter than all the fitted ones, for which the factors were bounded.
        degrees = np.maximum(parameters.factors[:, None] * distinct, self._side)
        densities *= -0.5 * degrees[:, index]
        densities += self._peaks(degrees)
        return densities.T

    def maximise(self, memberships: np.ndarray, previous: Wisharts | None = None) -> Wisharts:
        """The most likely parameters given (series, groups) memberships."""
        weights = memberships.T * self.lengths
        totals = weights.sum(axis=1, keepdims=True)
        covariances = weights @ self.covariances / totals
        if self.max_factor is None:
            return Wisharts(covariances, np.ones(len(weights)))
        weights /= totals
        # At the weighted mean, the mean divergence is a difference of log determinants.
        spreads = log_determinants(covariances, self.lags) - weights @ self.log_determinants
        factors = [self._factor(*group) for group in zip(weights, spreads, strict=True)]
        return Wisharts(covariances, np.array(factors))

    def _factor(self, weights: np.ndarray, divergence: float) -> float:
        """The root of the factor's score, within its bounds. The score only ever falls."""
        distinct, index = self._distinct_lengths
        shares = np.bincount(index, weights)

        def score(factor: float) -> float:
            half = factor * distinct[:, None] / 2
            gaps = np.log(half) - digamma(half - np.arange(self._side) / 2)
            return float(shares @ gaps.sum(axis=1) - divergence)

        low, high = self._side / distinct[0], self.max_factor or 1.0
        if score(high) >= 0:
            return high
        return low if score(low) <= 0 else brentq(score, low, high, rtol=1e-10)

    def _peaks(self, degrees: np.ndarray) -> np.ndarray:
        """(..., series) log densities at no divergence, for (..., distinct lengths) degrees."""
        (distinct, index), side, half = self._distinct_lengths, self._side, degrees / 2
        gammas = gammaln(half[..., None] - np.arange(side) / 2).sum(axis=-1)
        by_length = side * half * (np.log(half) - 1) - gammas
        by_length -= side * ((side - 1) / 4 * np.log(np.pi) + (side + 1) / 2 * np.log(distinct))
        return by_length[..., index] - (side + 1) / 2 * self.log_determinants

    @cached_property
    def _plain_peaks(self) -> np.ndarray:
        return self._peaks(self._distinct_lengths[0])

    @cached_property
    def _distinct_lengths(self) -> tuple[np.ndarray, np.ndarray]:
        distinct = np.unique(self.lengths)
        return distinct, np.searchsorted(distinct, self.lengths)

    @cached_property
    def _distances(self) -> np.ndarray:
        return lag_distances(self.lags)

    @property
    def _side(self) -> int:
        return len(self.lags) + 1


def log_determinants(covariances: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """One per row of autocovariances; NaN if its matrix is not positive definite."""
    out = np.empty(len(covariances))
    _log_determinants(frozen(covariances, np.float64), frozen(lag_distances(lags), np.int64), out)
    return out


@kernel
def _log_determinants(covariances: np.ndarray, distances: np.ndarray, out: np.ndarray) -> None:
    """Gaussian elimination for many series at once, one in each vector lane."""
    side, lanes = len(distances), 64
    work = np.empty((side, side, lanes))
    ratios = np.empty(lanes)
    for first in range(0, len(out), lanes):
        rows, totals = covariances[first : first + lanes], out[first : first + lanes]
        count = len(rows)
        for r in range(side):
            for c in range(r + 1):
                for i in range(count):
                    work[r, c, i] = rows[i, distances[r, c]]
        totals[:] = 0.0
        for k in range(side):
            pivots = work[k, k]
            for i in range(count):
                totals[i] += np.log(pivots[i]) if pivots[i] > 0 else np.nan
            for r in range(k + 1, side):
                for i in range(count):
                    ratios[i] = work[r, k, i] / pivots[i]
                for c in range(k + 1, r + 1):
                    entries, column = work[r, c], work[c, k]
                    for i in range(count):
                        entries[i] -= ratios[i] * column[i]
