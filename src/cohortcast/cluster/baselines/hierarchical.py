"""Hierarchical clustering on serial correlation: the baselines of Ren and Barnett, section 2.3.

Each is the Euclidean distance between two series' autocorrelations (Galeano and Peña, 2001),
partial autocorrelations, or autoregressive coefficients (Piccolo, 1990).

Departure: the coefficients are Yule-Walker's, where the authors' code maximises the likelihood.
"""

import numpy as np
from scipy.cluster.hierarchy import linkage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cohortcast._runtime.errors import InputError, check_choice
from cohortcast.base import parameters
from cohortcast.cluster.feature_base import FeatureClusterer
from cohortcast.linear.moments.autocovariance import autocorrelations, moments
from cohortcast.linear.moments.yule_walker import partial_autocorrelations, yule_walker
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel

_LINKAGES = ("complete", "average", "single", "ward")
_MOST_SERIES = 20_000


@parameters
class _Hierarchy(FeatureClusterer):
    n_clusters: int | None = None
    lags: Lags = None
    linkage: str = "complete"

    def _prepare(self, panel: Panel, h: int) -> None:
        check_choice("linkage", self.linkage, _LINKAGES)
        check_pairs(self.name, len(panel), _MOST_SERIES)
        self.lags_ = resolve_lags(self.lags, panel)

    def _correlations(self, panel: Panel) -> np.ndarray:
        return autocorrelations(moments(panel, self.lags_[-1]).covariances)

    def _partition(self, panel: Panel, h: int) -> np.ndarray:
        n = len(panel)
        count = self._cohort_count(self.n_clusters, n, default=min(5, n // 10))
        if count == 1:
            return np.zeros(n, dtype=np.int64)
        # Cutting by merges, not by height, gives `count` cohorts even when distances tie.
        children = linkage(self.features_, self.linkage)[: n - count, :2].astype(np.int64).ravel()
        parents = n + np.arange(len(children)) // 2
        tree = coo_array((np.ones(len(children)), (children, parents)), shape=(2 * n, 2 * n))
        return connected_components(tree, directed=False)[1][:n]


class ACFHierarchy(_Hierarchy):
    """Cohorts of series with alike autocorrelations at the `lags`.

    `n_clusters` defaults to 5, or to a tenth of the series if that is less. `linkage` is
    "complete", "average", "single" or "ward".
    """

    name = "acf"

    def _features(self, panel: Panel) -> np.ndarray:
        return self._correlations(panel)[:, self.lags_]


class PACFHierarchy(_Hierarchy):
    """As `ACFHierarchy`, on the partial autocorrelations."""

    name = "pacf"

    def _features(self, panel: Panel) -> np.ndarray:
        return partial_autocorrelations(self._correlations(panel))[:, self.lags_ - 1]


class PiccoloHierarchy(_Hierarchy):
    """As `ACFHierarchy`, on the autoregressive coefficients."""

    name = "piccolo"

    def _features(self, panel: Panel) -> np.ndarray:
        return yule_walker(self._correlations(panel), self.lags_)[0]


def check_pairs(name: str, series: int, most: int) -> None:
    """Refuse a table of all distances before any memory is taken for it."""
    if series > most:
        raise InputError(
            f"{name} compares all pairs and takes at most {most:,} series, not {series:,}. "
            "Use wishart, or fit on a sample and predict the rest."
        )
