"""Smoothed spectra, and merging them by their total variation distance."""

import numpy as np

from cohortcast.linear.jit import kernel, subroutine

_FREQUENCIES = 512


def parzen_spectra(correlations: np.ndarray) -> np.ndarray:
    """(series, frequencies) shares of the variance, from 0 to half a cycle per step.

    The Parzen window falls to 0 at the last of the (series, lags) autocorrelations.
    """
    width = correlations.shape[1]
    u = np.linspace(0, 1, width)
    window = np.where(u < 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3)
    window[1:] *= 2  # Negative lags.
    waves = np.cos(np.outer(np.arange(width), np.linspace(0, np.pi, max(_FREQUENCIES, width))))
    waves[:, [0, -1]] /= 2  # The trapezoid rule.
    spectra = (correlations * window) @ waves
    return spectra / spectra.sum(axis=1, keepdims=True)


def merge_spectra(spectra: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """Replace the closest two spectra by their weighted mean until `count` are left.

    Each series' label is the position of its cohort's first member.
    """
    labels = np.arange(len(spectra))
    _merge(np.array(spectra, order="C"), weights.astype(np.float64), count, labels)
    return labels


@subroutine
def _total_variation(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for f in range(len(first)):
        total += abs(first[f] - second[f])
    return total / 2


@kernel
def _merge(spectra: np.ndarray, weights: np.ndarray, count: int, labels: np.ndarray) -> None:
    n, gone = len(spectra), 2.0  # No distance is above 1.
    distances = np.full((n, n), gone)
    nearest = np.zeros(n, np.int64)
    for i in range(n):
        for j in range(i + 1, n):
            distances[i, j] = distances[j, i] = _total_variation(spectra[i], spectra[j])
        nearest[i] = distances[i].argmin()
    for _ in range(n - count):
        best = 0
        for i in range(n):
            if distances[i, nearest[i]] < distances[best, nearest[best]]:
                best = i
        kept, lost = min(best, nearest[best]), max(best, nearest[best])
        weights[kept] += weights[lost]
        for f in range(spectra.shape[1]):
            spectra[kept, f] += (
                weights[lost] / weights[kept] * (spectra[lost, f] - spectra[kept, f])
            )
        for i in range(n):
            labels[i] = kept if labels[i] == lost else labels[i]
            distances[i, lost] = distances[lost, i] = gone
        for i in range(n):
            if labels[i] == i and i != kept:
                distances[i, kept] = distances[kept, i] = _total_variation(
                    spectra[i], spectra[kept]
                )
                stale = nearest[i] == kept or nearest[i] == lost
                if stale or distances[i, kept] < distances[i, nearest[i]]:
                    nearest[i] = distances[i].argmin()
        nearest[kept] = distances[kept].argmin()
