"""Expectation-maximisation with restarts, for any mixture of series.

A method supplies a `Family`: its statistics of the series, and the two steps that depend on its
density. The weights, the memberships, convergence and the choice among starts are here.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from cohortcast._runtime.errors import InputError, check_count
from cohortcast._runtime.fallbacks import reported_fallbacks
from cohortcast.base import Clusterer
from cohortcast.panel.convert import PanelLike
from cohortcast.panel.panel import Panel

P = TypeVar("P")

# No membership is exactly 0, so a cohort that loses every series still has parameters.
_LEAST_LOG_MEMBERSHIP = -200.0


class Family(Protocol[P]):
    """The densities of some series, given parameters `P` for all cohorts."""

    def maximise(self, memberships: np.ndarray, previous: P | None) -> P:
        """The M-step from (series, cohorts) memberships. `previous` is None at a start."""

    def log_densities(self, parameters: P) -> np.ndarray:
        """(series, cohorts) finite log densities."""


@dataclass(frozen=True)
class Solution(Generic[P]):
    """`memberships` follow from `parameters` and `weights`, so they equal a later prediction.

    `log_likelihoods` has the mean over the series after each iteration.
    """

    parameters: P
    weights: np.ndarray
    memberships: np.ndarray
    log_likelihoods: list[float]
    converged: bool


def expect(log_densities: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The E-step: (series, cohorts) memberships, and each series' log likelihood."""
    # Cohort by cohort in memory, which makes sums over a few cohorts several times faster.
    joint = np.add(log_densities.T, np.log(weights)[:, None], order="C")
    peak = joint.max(axis=0)
    joint -= peak
    np.exp(np.maximum(joint, _LEAST_LOG_MEMBERSHIP, out=joint), out=joint)
    total = joint.sum(axis=0)
    joint /= total
    return joint.T, peak + np.log(total)


def run_em(family: Family[P], memberships: np.ndarray, max_iter: int, tol: float) -> Solution[P]:
    """Iterate from some memberships until the mean log likelihood changes by at most `tol`."""
    if isinstance(tol, bool) or not isinstance(tol, Real) or not tol >= 0:
        raise InputError(f"tol must be a number of at least 0, not {tol!r}.")
    parameters: Any = None
    history: list[float] = []
    for _ in range(check_count("max_iter", max_iter)):
        weights = memberships.mean(axis=0)
        parameters = family.maximise(memberships, parameters)
        memberships, likelihoods = expect(family.log_densities(parameters), weights)
        history.append(float(likelihoods.mean()))
        if converged := len(history) > 1 and abs(history[-1] - history[-2]) <= tol:
            break
    return Solution(parameters, weights, memberships, history, converged)


def most_likely(
    family: Family[P], starts: Iterable[np.ndarray], max_iter: int, tol: float
) -> Solution[P]:
    """The best run from several starting memberships."""
    runs = (run_em(family, start, max_iter, tol) for start in starts)
    return max(runs, key=lambda run: run.log_likelihoods[-1])


def certain(labels: np.ndarray, count: int) -> np.ndarray:
    """The (series, cohorts) memberships that say what the labels say."""
    return np.where(labels == np.arange(count)[:, None], 1.0, np.exp(_LEAST_LOG_MEMBERSHIP)).T


def random_start(series: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """The memberships of a random partition into cohorts of equal size."""
    return certain(rng.permutation(series) % count, count)


class MixtureClusterer(Clusterer):
    """A clusterer with soft memberships. `weights_` are the cohorts' prior probabilities.

    `log_likelihood_` is the mean over the series; `converged_` is False if `max_iter` ran out.
    """

    weights_: np.ndarray

    def predict_proba(self, data: PanelLike) -> np.ndarray:
        """(series, cohorts) probabilities, in the order of `predict`."""
        panel = self._as_fitted(data)
        with reported_fallbacks():
            return self._memberships(panel)

    def _assign(self, panel: Panel) -> np.ndarray:
        return self._memberships(panel).argmax(axis=1)

    def _memberships(self, panel: Panel) -> np.ndarray:
        return expect(self._log_densities(panel), self.weights_)[0]

    def _adopt(self, solution: Solution[Any]) -> np.ndarray:
        """Keep what every mixture learns, and return the labels."""
        self.weights_, self.n_clusters_ = solution.weights, len(solution.weights)
        self.log_likelihood_ = solution.log_likelihoods[-1]
        self.n_iter_, self.converged_ = len(solution.log_likelihoods), solution.converged
        return solution.memberships.argmax(axis=1)

    def _log_densities(self, panel: Panel) -> np.ndarray:
        """Hook: (series, cohorts) log densities under the fitted parameters."""
        raise NotImplementedError
