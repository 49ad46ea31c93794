"""The hierarchical spectral merger (HSM), a baseline of the Wishart mixture.

Euán, Ombao and Ortega, "The hierarchical spectral merger algorithm", 2018: join the two cohorts
whose normalised spectra are closest in total variation, estimate their spectrum anew, and repeat.

Departure: the authors' package joins the series end to end. Here their autocovariances are pooled,
which leaves out only the products across the joins, and lets the lengths differ.
"""

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast.base import parameters
from cohortcast.cluster.baselines.hierarchical import check_pairs
from cohortcast.cluster.feature_base import FeatureClusterer
from cohortcast.cluster.labels import renumber
from cohortcast.linear.moments.autocovariance import autocorrelations, moments
from cohortcast.linear.moments.spectra import merge_spectra, parzen_spectra
from cohortcast.panel.panel import Panel

_MOST_SERIES = 10_000


@parameters
class SpectralMerger(FeatureClusterer):
    """Cohorts of series with alike spectra.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    bandwidth : int or None, default=None
        The number of autocovariances under the Parzen window; fewer give smoother spectra. None is
        the square root of a typical length, or three seasons if that is more.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    features_ : ndarray
        Each series' normalised spectrum. A new series joins the nearest fitted one.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> SpectralMerger(n_clusters=3).fit(sales).n_clusters_
    3
    """

    name = "hsm"

    n_clusters: int | None = None
    bandwidth: int | None = None

    def _prepare(self, panel: Panel, h: int) -> None:
        usual = max(round(np.median(panel.lengths) ** 0.5), 3 * panel.calendar.season)
        chosen = usual if self.bandwidth is None else self.bandwidth
        self.bandwidth_ = check_count("bandwidth", chosen, minimum=3)
        check_pairs(self.name, len(panel), _MOST_SERIES)

    def _features(self, panel: Panel) -> np.ndarray:
        return parzen_spectra(autocorrelations(moments(panel, self.bandwidth_ - 1).covariances))

    def _partition(self, panel: Panel, h: int) -> np.ndarray:
        count = self._cohort_count(self.n_clusters, len(panel), default=min(5, len(panel) // 10))
        covariances, lengths, _ = moments(panel, 0)
        return merge_spectra(self.features_, _energies(covariances, lengths), count)


def merger_labels(covariances: np.ndarray, lengths: np.ndarray, count: int) -> np.ndarray:
    """The same cohorts from (series, bandwidth) autocovariances."""
    check_pairs(SpectralMerger.name, len(lengths), _MOST_SERIES)
    spectra = parzen_spectra(autocorrelations(covariances))
    return renumber(merge_spectra(spectra, _energies(covariances, lengths), count))


def _energies(covariances: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    return np.clip(covariances[:, 0], 1e-250, 1e250) * lengths
