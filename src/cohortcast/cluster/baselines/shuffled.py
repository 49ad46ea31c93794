"""The control for one clusterer: its own cohorts' sizes, with the members drawn at random."""

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.errors import InputError
from cohortcast.base import Clusterer, parameters
from cohortcast.cluster.baselines.random import RandomPartition
from cohortcast.cluster.cpagm import CPAGM
from cohortcast.panel.panel import Panel


@parameters
class ShuffledCohorts(Clusterer):
    """Fits a clusterer, and deals its labels out again at random.

    A gain that survives this comes from splitting the series, not from finding which belong
    together.

    Parameters
    ----------
    clusterer : Clusterer or None, default=None
        None is CPAGM.
    n_clusters : int or None, default=None
        Passed on to the clusterer. None leaves it its own.
    random_state : int or None, default=0
        Decides the shuffle.

    Attributes
    ----------
    original_labels_ : ndarray
        The labels before the shuffle.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> control = ShuffledCohorts().fit(shop_sales(n_shops=1, n_days=120)[0])
    >>> sorted(control.labels_) == sorted(control.original_labels_)
    True
    """

    name = "shuffled"

    clusterer: Clusterer | None = None
    n_clusters: int | None = None
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        if not isinstance(self.clusterer, Clusterer | None):
            raise InputError("ShuffledCohorts takes a clusterer, as in clusterer=ARGraph().")
        template = clone(self.clusterer or CPAGM())
        if self.n_clusters is not None and "n_clusters" in template.get_params():
            template.set_params(n_clusters=self.n_clusters)
        fitted = template._learn(panel, h)
        self.original_labels_, self.n_clusters_ = fitted.labels_, fitted.n_clusters_
        # A stream of its own, since the clusterer may draw its start from the same seed.
        return self._rng().spawn(1)[0].permutation(fitted.labels_)

    _assign = RandomPartition._assign
