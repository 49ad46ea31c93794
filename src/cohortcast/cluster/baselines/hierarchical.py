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
    """Hierarchical cohorts of series with alike autocorrelations.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    linkage : {"complete", "average", "single", "ward"}, default="complete"
        The distance between two cohorts.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    features_ : ndarray
        Each series' autocorrelations. A new series joins the nearest fitted one.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> ACFHierarchy(n_clusters=3, lags=7).fit(sales).n_clusters_
    3
    """

    name = "acf"

    def _features(self, panel: Panel) -> np.ndarray:
        return self._correlations(panel)[:, self.lags_]


class PACFHierarchy(_Hierarchy):
    """Hierarchical cohorts of series with alike partial autocorrelations.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    linkage : {"complete", "average", "single", "ward"}, default="complete"
        The distance between two cohorts.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    features_ : ndarray
        Each series' partial autocorrelations. A new series joins the nearest fitted one.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> PACFHierarchy(n_clusters=3, lags=7).fit(sales).n_clusters_
    3
    """

    name = "pacf"

    def _features(self, panel: Panel) -> np.ndarray:
        return partial_autocorrelations(self._correlations(panel))[:, self.lags_ - 1]


class PiccoloHierarchy(_Hierarchy):
    """Hierarchical cohorts of series with alike autoregressive coefficients.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    linkage : {"complete", "average", "single", "ward"}, default="complete"
        The distance between two cohorts.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    features_ : ndarray
        Each series' autoregressive coefficients. A new series joins the nearest fitted one.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> PiccoloHierarchy(n_clusters=3, lags=7).fit(sales).n_clusters_
    3
    """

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
