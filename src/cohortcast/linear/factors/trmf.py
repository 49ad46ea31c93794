"""The alternating solves of TRMF (Yu, Rao and Dhillon, 2016).

They lower, over the observed entries of the (series, steps) matrix Y,

    |Y - F X|² + loading |F|² + temporal (|X - AR(X)|² + η |X|²) + coefficient |W|²,

where row `r` of the basis X has its own autoregression `W[r]`.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from cohortcast._runtime.progress import progress
from cohortcast.linear.factors.low_rank import weighted_ridge
from cohortcast.linear.jit import frozen, kernel

_ETA = 0.01
_GRADIENT_STEPS = 10
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Problem:
    """`values` is zero where the float mask `observed` is."""

    values: np.ndarray
    observed: np.ndarray
    lags: np.ndarray
    loading_penalty: float
    temporal_penalty: float
    coefficient_penalty: float

    def objective(self, loadings: np.ndarray, basis: np.ndarray, coefficients: np.ndarray) -> float:
        surprises = _innovations(frozen(basis, np.float64), *self._dynamics(coefficients))
        return float(
            np.sum((self.observed * (self.values - loadings @ basis)) ** 2)
            + self.loading_penalty * np.sum(loadings**2)
            + self.temporal_penalty * (np.sum(surprises**2) + _ETA * np.sum(basis**2))
            + self.coefficient_penalty * np.sum(coefficients**2)
        )

    def solve_loadings(self, basis: np.ndarray) -> np.ndarray:
        return weighted_ridge(basis.T, self.values, self.observed, self.loading_penalty)

    def solve_coefficients(self, basis: np.ndarray) -> np.ndarray:
        """(rank, lags) ridge autoregressions."""
        targets = np.arange(self.lags[-1], basis.shape[1])
        ridge = self.coefficient_penalty / self.temporal_penalty * np.eye(len(self.lags))
        coefficients = np.empty((len(basis), len(self.lags)))
        for index, row in enumerate(basis):
            design = row[targets[:, None] - self.lags]
            coefficients[index] = np.linalg.solve(design.T @ design + ridge, row[targets] @ design)
        return coefficients

    def solve_basis(
        self, loadings: np.ndarray, basis: np.ndarray, coefficients: np.ndarray
    ) -> np.ndarray:
        """A few preconditioned conjugate gradient steps from `basis`."""
        gram, dynamics = loadings.T @ loadings, self._dynamics(coefficients)
        gapped = np.flatnonzero(~self.observed.all(axis=1))
        their_loadings, gaps = loadings[gapped], 1 - self.observed[gapped]
        stiffness = self.temporal_penalty * (1 + _ETA + np.sum(coefficients**2, axis=1))
        inverse = np.linalg.pinv(gram + np.diag(stiffness), hermitian=True)

        def hessian(flat: np.ndarray) -> np.ndarray:
            x = frozen(flat.reshape(basis.shape), np.float64)
            fit = gram @ x - their_loadings.T @ (gaps * (their_loadings @ x))
            temporal = _transposed(_innovations(x, *dynamics), *dynamics) + _ETA * x
            return (fit + self.temporal_penalty * temporal).ravel()

        def precondition(flat: np.ndarray) -> np.ndarray:
            return (inverse @ flat.reshape(basis.shape)).ravel()

        operator, helper = (
            LinearOperator((basis.size, basis.size), matvec=product, dtype=np.float64)
            for product in (hessian, precondition)
        )
        right = (loadings.T @ self.values).ravel()
        solution, _ = cg(
            operator, right, basis.ravel(), rtol=1e-10, maxiter=_GRADIENT_STEPS, M=helper
        )
        return solution.reshape(basis.shape)

    def _dynamics(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return frozen(coefficients, np.float64), frozen(self.lags, np.int64)


def alternate(
    problem: Problem, basis: np.ndarray, rounds: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[float]]:
    """F, X, W and the objective after each round, from a first basis."""
    loadings, coefficients = problem.solve_loadings(basis), problem.solve_coefficients(basis)
    curve: list[float] = []
    for _ in progress(range(rounds), "trmf"):
        basis = problem.solve_basis(loadings, basis, coefficients)
        loadings, coefficients = problem.solve_loadings(basis), problem.solve_coefficients(basis)
        curve.append(problem.objective(loadings, basis, coefficients))
        if len(curve) > 1 and curve[-2] - curve[-1] <= _TOLERANCE * curve[-1]:
            break
    return loadings, basis, coefficients, curve


def extrapolate(
    contexts: np.ndarray, coefficients: np.ndarray, lags: np.ndarray, h: int
) -> np.ndarray:
    """The next `h` steps of (cases, rank, longest lag) bases."""
    known = contexts.shape[2]
    paths = np.concatenate([contexts, np.empty((*contexts.shape[:2], h))], axis=2)
    with np.errstate(over="ignore", invalid="ignore"):
        for step in range(known, known + h):
            paths[:, :, step] = np.sum(paths[:, :, step - lags] * coefficients, axis=2)
    return paths[:, :, known:]


@kernel
def _innovations(basis: np.ndarray, coefficients: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """X - AR(X), and zero before the longest lag."""
    out, first, steps = np.zeros(basis.shape), lags[-1], basis.shape[1]
    if first >= steps:
        return out
    for r in range(len(basis)):
        target = out[r, first:]
        for j in range(-1, len(lags)):
            lag, weight = (0, 1.0) if j < 0 else (lags[j], -coefficients[r, j])
            source = basis[r, first - lag : steps - lag]
            for t in range(len(target)):
                target[t] += weight * source[t]
    return out


@kernel
def _transposed(surprises: np.ndarray, coefficients: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """The transpose of the linear map `_innovations`, applied to its result."""
    out, first, steps = surprises.copy(), lags[-1], surprises.shape[1]
    if first >= steps:
        return out
    for r in range(len(surprises)):
        source = surprises[r, first:]
        for j in range(len(lags)):
            target, weight = out[r, first - lags[j] : steps - lags[j]], coefficients[r, j]
            for t in range(len(target)):
                target[t] -= weight * source[t]
    return out
