"""Where the Wishart mixture's EM begins."""

from collections.abc import Iterator

import numpy as np

from cohortcast.cluster.baselines.spectral_merger import merger_labels
from cohortcast.cluster.em import certain, random_start
from cohortcast.linear.moments.wishart import Scatters

INITS = ("k-means++", "random", "hsm")
HSM_BANDWIDTH = 100  # The default of the package with which the authors start.


def starts(
    scatters: Scatters, count: int, init: str, n_init: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """(series, count) memberships, one per start."""
    if count == 1:
        yield np.ones((len(scatters), 1))
    elif init == "hsm":
        labels = merger_labels(scatters.covariances[:, :HSM_BANDWIDTH], scatters.lengths, count)
        yield certain(labels, count)
    else:
        for _ in range(n_init):
            if init == "random":
                yield random_start(len(scatters), count, rng)
            else:
                yield certain(_nearest_seeds(scatters, count, rng), count)


def _nearest_seeds(scatters: Scatters, count: int, rng: np.random.Generator) -> np.ndarray:
    """Greedy k-means++ under the Wishart's own divergence. Each seed is one series."""

    def losses(seeds: np.ndarray) -> np.ndarray:
        return np.maximum(scatters.divergences(scatters.covariances[seeds]), 1e-12)

    [least] = losses(rng.integers(len(scatters), size=1))
    labels = np.zeros(len(scatters), dtype=np.int64)
    for cohort in range(1, count):
        chances = least * scatters.lengths
        tried = losses(rng.choice(len(least), 2 + int(np.log(count)), p=chances / chances.sum()))
        best = tried[(np.minimum(tried, least) @ scatters.lengths).argmin()]
        labels[best < least] = cohort
        least = np.minimum(best, least)
    return labels
