"""Deep temporal clustering representation: MixSeq's neural baseline.

Ma, Zheng, Li and Cottrell, "Learning Representations for Time Series Clustering", 2019. A
recurrent autoencoder is trained to reconstruct series, to tell them from shuffled copies, and to
give codes that suit k-means, which then forms the cohorts.

Departures: only the end of a long series is read. The k-means indicators are those of each batch,
the decoder runs from its state alone, and the default network is a third as wide.
"""

from functools import partial
from typing import Any

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast._runtime.imports import require
from cohortcast.base import parameters
from cohortcast.cluster.feature_base import FeatureClusterer, kmeans_labels
from cohortcast.linear.scaling import rescale, scales_of
from cohortcast.neural.schedule import Schedule, check_amount
from cohortcast.panel.panel import Panel


@parameters
class DTCR(FeatureClusterer):
    """k-means on learned codes of each series' last points, standardised.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 3.
    width : int, default=16
        The encoder's layers have `2 * width`, `width` and `width` cells. The paper's is 50.
    window : int, default=128
        How many of the last points are read.
    kmeans_weight : float, default=1e-3
        The paper's λ.
    max_epochs : int, default=30
        Passes over the series.
    max_batches : int or None, default=10
        An epoch ends after this many batches. None sets no limit.
    batch_size : int, default=64
        The most series in a batch.
    learning_rate : float, default=5e-3
        Adam's step size.
    max_seconds : float or None, default=None
        A limit on the wall time of training.
    device : str, default="auto"
        A torch device. "auto" is CUDA when present.
    random_state : int or None, default=0
        The seed.

    Attributes
    ----------
    labels_ : ndarray of shape (series,)
        The cohort of each series in `ids_`.
    features_ : ndarray of shape (series, 8 * width)
        The codes.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.cluster import DTCR
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = DTCR(window=14, max_epochs=2).fit(sales)
    >>> model.labels_.shape
    (12,)
    """

    name = "dtcr"

    n_clusters: int | None = None
    width: int = 16
    window: int = 128
    kmeans_weight: float = 1e-3
    max_epochs: int = 30
    max_batches: int | None = 10
    batch_size: int = 64
    learning_rate: float = 5e-3
    max_seconds: float | None = None
    device: str = "auto"
    random_state: int | None = 0

    def _prepare(self, panel: Panel, h: int) -> None:
        require("torch", "neural")
        from cohortcast.neural.backend import build, tensor_for, weights_of
        from cohortcast.neural.dtcr import Autoencoder, fakes_of
        from cohortcast.neural.training import train

        count, rng = self._count(panel), self._rng()
        weight = check_amount("kmeans_weight", self.kmeans_weight, zero=True)
        size = check_count("batch_size", self.batch_size)
        most = None if self.max_batches is None else check_count("max_batches", self.max_batches)
        schedule = Schedule(self.max_epochs, self.learning_rate, max_seconds=self.max_seconds)
        self.window_ = int(min(check_count("window", self.window), panel.lengths.max()))
        values, observed = self._endings(panel)
        network = build(partial(Autoencoder, check_count("width", self.width)), rng, self.device)

        def batches() -> list[np.ndarray]:
            return np.array_split(rng.permutation(len(panel)), -(-len(panel) // size))[:most]

        def loss(series: np.ndarray, epoch: int) -> Any:
            arrays = values[series], fakes_of(values[series], rng), observed[series]
            real, fake, seen = (tensor_for(network, array) for array in arrays)
            return network.loss(real, fake, seen, count, weight)

        self.loss_curves_ = train(network, batches, loss, schedule, description=self.name)
        self.weights_ = weights_of(network)

    def _features(self, panel: Panel) -> np.ndarray:
        require("torch", "neural")
        from cohortcast.neural.backend import restore
        from cohortcast.neural.dtcr import Autoencoder, encode

        network = restore(partial(Autoencoder, self.width), self.weights_, self.device)
        return encode(network, self._endings(panel)[0])

    def _partition(self, panel: Panel, h: int) -> np.ndarray:
        return kmeans_labels(self.features_, self._count(panel), self._rng())

    def _count(self, panel: Panel) -> int:
        return self._cohort_count(self.n_clusters, len(panel), default=3)

    def _endings(self, panel: Panel) -> tuple[np.ndarray, np.ndarray]:
        """(series, window) values and their mask. A short series is preceded by zeros."""
        ends = panel.keep_last(self.window_)
        scales = scales_of(ends, "standard")
        inside = np.arange(self.window_, 0, -1) <= ends.lengths[:, None]
        values, observed = np.zeros(inside.shape), np.zeros(inside.shape, dtype=bool)
        values[inside], observed[inside] = (
            rescale(ends.values, ends.offsets, *scales),
            ends.observed,
        )
        return values, observed
