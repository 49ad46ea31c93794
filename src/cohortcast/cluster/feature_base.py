"""The base of clusterers that first describe each series by a vector."""

import numpy as np

from cohortcast.base import Clusterer
from cohortcast.cluster.labels import renumber
from cohortcast.panel.panel import Panel


class FeatureClusterer(Clusterer):
    """Partitions (series, features) vectors. A new series joins its nearest fitted one."""

    features_: np.ndarray

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        self._prepare(panel, h)
        self.features_ = self._features(panel)
        return renumber(self._partition(panel, h))

    def _assign(self, panel: Panel) -> np.ndarray:
        from sklearn.metrics import pairwise_distances_argmin

        features, position = self._features(panel), panel.positions_in(self.ids_)
        # Twins may lie in different cohorts, so an unchanged series must find itself.
        moved = (position < 0) | ~np.isclose(features, self.features_[position]).all(axis=1)
        if moved.any():
            position[moved] = pairwise_distances_argmin(features[moved], self.features_)
        return self.labels_[position]

    def _prepare(self, panel: Panel, h: int) -> None:
        """Optional hook: learn what `_features` needs, such as the lags."""

    def _features(self, panel: Panel) -> np.ndarray:
        """Hook: finite (series, features) vectors, learning nothing."""
        raise NotImplementedError

    def _partition(self, panel: Panel, h: int) -> np.ndarray:
        """Hook: one label per row of `features_`."""
        raise NotImplementedError


def kmeans_labels(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """k-means with ten starts, and with fewer cohorts if there are fewer distinct points."""
    from sklearn.cluster import KMeans

    count = min(count, len(np.unique(points.round(9), axis=0)))
    return KMeans(count, n_init=10, random_state=int(rng.integers(2**31))).fit_predict(points)
