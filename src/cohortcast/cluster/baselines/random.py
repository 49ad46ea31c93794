"""The control for every clusterer: cohorts that know nothing."""

import zlib

import numpy as np

from cohortcast.base import Clusterer, parameters
from cohortcast.panel.panel import Panel


@parameters
class RandomPartition(Clusterer):
    """Random cohorts of equal size. A new series is placed by a hash of its id.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is a tenth of the series.
    random_state : int or None, default=0
        Decides the partition.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> RandomPartition(n_clusters=3).fit(sales).n_clusters_
    3
    """

    name = "random"

    n_clusters: int | None = None
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        count = self._cohort_count(self.n_clusters, len(panel), default=len(panel) // 10)
        return self._rng().permutation(len(panel)) % count

    def _assign(self, panel: Panel) -> np.ndarray:
        position = panel.positions_in(self.ids_)
        labels = self.labels_[position]
        hashes = [zlib.crc32(str(name).encode()) for name in panel.ids[position < 0]]
        labels[position < 0] = np.array(hashes, dtype=np.int64) % self.n_clusters_
        return labels
