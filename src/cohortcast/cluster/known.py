"""Cohorts that are already known, so that a costly clustering can serve several models."""

import numpy as np

from cohortcast.base import Clusterer, parameters
from cohortcast.cluster.labels import join_largest
from cohortcast.panel.panel import Panel


@parameters
class KnownCohorts(Clusterer):
    """Puts series `ids[i]` in cohort `labels[i]`, and any other in the largest cohort."""

    name = "known"

    ids: np.ndarray
    labels: np.ndarray

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        return self._assign(panel)

    def _assign(self, panel: Panel) -> np.ndarray:
        position = panel.positions_in(self.ids)
        return join_largest(np.append(self.labels, -1)[position], self.labels)
