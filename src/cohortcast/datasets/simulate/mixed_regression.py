"""The mixed linear regression of section 4 of Cluster-and-Conquer (Pathak et al., 2021).

It stands for a panel whose samples are independent: each of n regressions has T samples of d
covariates, and its target also depends on the covariates of the others in its cluster.
"""

from dataclasses import dataclass

import numpy as np

from cohortcast._runtime.errors import InputError, check_count
from cohortcast._runtime.parallel import as_step


@dataclass(frozen=True)
class MixedRegression:
    """`covariates` is (n, T, d) and `targets` is (n, T).

    `coefficients[i, j]` is the effect of regression j's covariates on target i: theta on the
    diagonal, gamma within a cluster, and zero across clusters.
    """

    covariates: np.ndarray
    targets: np.ndarray
    coefficients: np.ndarray


@as_step("simulate")
def simulate_mixed_regression(
    n_clusters: int,
    cluster_size: int,
    samples: int,
    *,
    dimension: int,
    separation: float,
    nu: float,
    tau: float,
    sigma: float,
    seed: int,
) -> tuple[MixedRegression, np.ndarray]:
    """Equation 1 under Assumptions 1 to 3, and each regression's cluster.

    The closest two centres are `separation` apart. `nu`, `tau` and `sigma` are the standard
    deviations of theta around its centre, of gamma, and of the noise.
    """
    k, m = check_count("n_clusters", n_clusters, 2), check_count("cluster_size", cluster_size)
    d = check_count("dimension", dimension)
    if check_count("samples", samples) < m * d:
        raise InputError(f"An isotropic design needs {m * d} samples or more, not {samples}.")
    rng = np.random.default_rng(seed)
    labels = rng.permutation(k * m) % k
    covariates, targets = np.empty((k * m, samples, d)), rng.normal(0, sigma, (k * m, samples))
    coefficients = np.zeros((k * m, k * m, d))
    for cluster, centre in enumerate(_centres(k, d, separation, rng)):
        members = np.flatnonzero(labels == cluster)
        design = np.linalg.qr(rng.normal(size=(samples, m * d)))[0] * np.sqrt(samples)
        effects = rng.normal(0, tau, (m, m, d))
        effects[np.arange(m), np.arange(m)] = rng.normal(centre, nu, (m, d))
        covariates[members] = design.reshape(samples, m, d).transpose(1, 0, 2)
        targets[members] += effects.reshape(m, -1) @ design.T
        coefficients[np.ix_(members, members)] = effects
    return MixedRegression(covariates, targets, coefficients), labels


def _centres(count: int, dimension: int, separation: float, rng: np.random.Generator) -> np.ndarray:
    centres = rng.normal(size=(count, dimension))
    distances = np.linalg.norm(centres[:, None] - centres, axis=2)
    return centres * separation / distances[np.triu_indices(count, 1)].min()
