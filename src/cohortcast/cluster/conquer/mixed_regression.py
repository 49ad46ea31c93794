"""Algorithm 1 of Cluster-and-Conquer (Pathak et al., 2021), and its guarantees.

It runs on the mixed linear regression of section 4: n regressions in k clusters of m, each with
T samples of d covariates. The paper leaves its constant beta undefined. We read it as the smallest
cluster's size over n / k, which is 1 under Assumption 2.
"""

import numpy as np

from cohortcast.cluster.conquer.ar_coefficients import spectral_labels
from cohortcast.cluster.labels import members_of


def cluster_and_conquer(
    covariates: np.ndarray, targets: np.ndarray, n_clusters: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """(n,) labels and (n, n, d) coefficients, from (n, T, d) covariates and (n, T) targets."""
    labels = spectral_labels(local_estimates(covariates, targets), n_clusters, rng)
    return labels, joint_estimates(covariates, targets, labels)


def local_estimates(covariates: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Equation 2: (n, d) least squares of each target on its own covariates."""
    transposed = covariates.transpose(0, 2, 1)
    return np.linalg.solve(transposed @ covariates, transposed @ targets[:, :, None])[:, :, 0]


def joint_estimates(covariates: np.ndarray, targets: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Equation 5: (n, n, d) least squares of each target on the covariates of its cluster."""
    n, _, d = covariates.shape
    coefficients = np.zeros((n, n, d))
    for members in members_of(labels).values():
        fitted = np.linalg.lstsq(np.hstack(list(covariates[members])), targets[members].T)[0]
        coefficients[np.ix_(members, members)] = fitted.T.reshape(len(members), -1, d)
    return coefficients


def worst_cluster_error(estimate: np.ndarray, truth: np.ndarray, labels: np.ndarray) -> float:
    """The left side of Theorem 2: the largest norm of the error among the true clusters."""
    return float(np.sqrt(np.bincount(labels, ((estimate - truth) ** 2).sum(axis=(1, 2))).max()))


def error_bound(k: int, m: int, d: int, samples: int, sigma: float, delta: float) -> float:
    """The right side of Theorem 2."""
    return float(sigma * (np.sqrt(2 * m**2 * d) + np.sqrt(3 * np.log(k / delta))) / samples**0.5)


def bound_probability(n: int, delta: float) -> float:
    """The probability with which Theorem 2 holds, at least."""
    return float(1 - delta - np.exp(-0.08 * n))


def sufficient_separation(
    k: int, m: int, d: int, samples: int, nu: float, tau: float, sigma: float
) -> float:
    """Corollary 1: the distance between centres that guarantees exact recovery. Rho is 1 / m."""
    variance = nu**2 + (sigma**2 + tau**2 * m) / samples
    return float(32 * np.sqrt(variance) * k * np.sqrt(1 + d / (k * m)) * m)
