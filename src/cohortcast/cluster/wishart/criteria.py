"""Information criteria for the Wishart mixture (Ren and Barnett, section 2.2.4). Lower is better.

Equation 10 scores each series in its own most probable group, so splitting a group always seems
to pay, and pays more the more series there are. "mixture-bic" uses the likelihood of the whole
mixture of autoregressions instead, with each series' variance its own.
"""

import numpy as np

from cohortcast.cluster.em import Solution, expect
from cohortcast.linear.moments.wishart import Scatters, Wisharts
from cohortcast.linear.moments.yule_walker import (
    residual_variances,
    unexplained_by_order,
    yule_walker,
)

LAG_CRITERIA = ("bic", "aic")
COUNT_CRITERIA = ("mixture-bic", *LAG_CRITERIA)


def count_criteria(
    scatters: Scatters, variances: np.ndarray, solution: Solution[Wisharts]
) -> dict[str, float]:
    """Each criterion of one fitted mixture. `variances` are the series' own, before normalising."""
    lengths, lags = scatters.lengths, scatters.lags
    coefficients, unexplained = yule_walker(solution.parameters.covariances, lags)
    deviance = lengths @ np.log(variances * unexplained[solution.memberships.argmax(axis=1)])
    residuals = residual_variances(scatters.covariances, coefficients, lags)
    residuals *= (variances / scatters.covariances[:, 0])[:, None]
    _, likelihoods = expect(-lengths[:, None] / 2 * np.log(residuals), solution.weights)
    free, cost = len(coefficients) * (len(lags) + 1) - 1, np.log(lengths.sum())
    return {
        "mixture-bic": float(free * cost - 2 * likelihoods.sum()),
        "bic": float(free * cost + deviance),
        "aic": float(free * 2 + deviance),
    }


def choose_orders(
    covariances: np.ndarray, points: np.ndarray, lags: np.ndarray, criterion: str
) -> np.ndarray:
    """How many of the first lags each group keeps, given its (groups,) number of points."""
    cost = np.log(np.maximum(points, 2))[:, None] if criterion == "bic" else 2.0
    deviance = points[:, None] * np.log(unexplained_by_order(covariances, lags))
    return (deviance + cost * np.arange(len(lags) + 1)).argmin(axis=1)
