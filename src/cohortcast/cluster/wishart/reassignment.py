"""Moves series between the Wishart mixture's groups by how well each group's model predicts them.

The Wishart density takes a series' overlapping windows for independent, so it weighs the
autocovariances wrongly, and its EM drifts even from the true groups. The conditional likelihood of
an autoregression is the right one, and needs only the same autocovariances.
"""

from dataclasses import dataclass, replace

import numpy as np

from cohortcast.cluster.em import Solution, expect, run_em
from cohortcast.linear.moments.wishart import Scatters, Wisharts
from cohortcast.linear.moments.yule_walker import residual_variances, yule_walker


@dataclass(frozen=True)
class Autoregressions:
    """Each series' likelihood under a group's Yule-Walker model, up to a constant.

    With `own_variances` the innovations' variance is each series' own, and else the group's.
    """

    scatters: Scatters
    own_variances: bool

    def maximise(self, memberships: np.ndarray, previous: Wisharts | None = None) -> Wisharts:
        return replace(self.scatters, max_factor=None).maximise(memberships)

    def log_densities(self, parameters: Wisharts) -> np.ndarray:
        scatters, groups = self.scatters, parameters.covariances
        coefficients, unexplained = yule_walker(groups, scatters.lags)
        residuals = residual_variances(scatters.covariances, coefficients, scatters.lags)
        if self.own_variances:
            misfit = np.log(residuals)
        else:
            innovations = groups[:, 0] * unexplained
            misfit = np.log(innovations) + residuals / innovations
        return -scatters.lengths[:, None] / 2 * misfit

    def reassign(self, solution: Solution[Wisharts], passes: int) -> Solution[Wisharts]:
        """The solution after `passes` of EM from its groups. They extend its history."""
        start, _ = expect(self.log_densities(solution.parameters), solution.weights)
        run = run_em(self, start, passes, 0.0)
        groups = solution.parameters._replace(covariances=run.parameters.covariances)
        history = solution.log_likelihoods + run.log_likelihoods
        return Solution(groups, run.weights, run.memberships, history, solution.converged)
