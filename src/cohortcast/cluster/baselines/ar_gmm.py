"""A Gaussian mixture on each series' AR coefficients: a baseline of Ren and Barnett, section 2.3.

Departures: the coefficients are Yule-Walker's, not the most likely ones, and every cohort has a
full covariance matrix, where R's mclust chooses among constrained ones.
"""

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast.base import parameters
from cohortcast.cluster.em import MixtureClusterer, expect
from cohortcast.linear.moments.autocovariance import autocorrelations, moments
from cohortcast.linear.moments.yule_walker import yule_walker
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel


@parameters
class ARGaussianMixture(MixtureClusterer):
    """Cohorts whose autoregressive coefficients are normal around a common mean.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    n_init : int, default=5
        The number of starts, of which the best is kept.
    max_iter : int, default=100
        The most iterations of a start.
    random_state : int or None, default=0
        Decides the starts.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    weights_ : ndarray
        The cohorts' prior probabilities.
    means_ : ndarray of shape (cohorts, lags)
        Each cohort's mean coefficients.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> ARGaussianMixture(n_clusters=3, lags=2).fit(sales).n_clusters_
    3
    """

    name = "ar-gmm"

    n_clusters: int | None = None
    lags: Lags = None
    n_init: int = 5
    max_iter: int = 100
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        from sklearn.mixture import GaussianMixture

        count = self._cohort_count(self.n_clusters, len(panel), default=min(5, len(panel) // 10))
        self.lags_ = resolve_lags(self.lags, panel)
        points = self._coefficients(panel)
        mixture = GaussianMixture(
            min(count, len(np.unique(points.round(9), axis=0))),
            n_init=check_count("n_init", self.n_init),
            max_iter=check_count("max_iter", self.max_iter),
            random_state=int(self._rng().integers(2**31)),
        ).fit(points if len(points) > 1 else np.tile(points, (2, 1)))  # It refuses a single row.
        used = np.unique(mixture.predict(points))
        self.n_clusters_, self.log_likelihood_ = len(used), mixture.lower_bound_
        self.weights_ = mixture.weights_[used] / mixture.weights_[used].sum()
        self.means_, self.whiteners_ = mixture.means_[used], mixture.precisions_cholesky_[used]
        self.n_iter_, self.converged_ = mixture.n_iter_, mixture.converged_
        return expect(self._normal_densities(points), self.weights_)[0].argmax(axis=1)

    def _log_densities(self, panel: Panel) -> np.ndarray:
        return self._normal_densities(self._coefficients(panel))

    def _coefficients(self, panel: Panel) -> np.ndarray:
        correlations = autocorrelations(moments(panel, self.lags_[-1]).covariances)
        return yule_walker(correlations, self.lags_)[0]

    def _normal_densities(self, points: np.ndarray) -> np.ndarray:
        columns = [
            np.log(np.diag(whitener)).sum() - (((points - mean) @ whitener) ** 2).sum(axis=1) / 2
            for mean, whitener in zip(self.means_, self.whiteners_, strict=True)
        ]
        return np.column_stack(columns) - len(self.lags_) / 2 * np.log(2 * np.pi)
