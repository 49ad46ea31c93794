"""k-means on the coefficients of local ARIMA models: the baseline "LM" of the CPAGM paper.

Departure: the paper clusters the coefficients as estimated. The order search often gives one
process several ARMA forms, so here each model is first written as a pure autoregression.
"""

from collections.abc import Sequence

import numpy as np

from cohortcast._runtime.fallbacks import note_fallback
from cohortcast.base import parameters
from cohortcast.cluster.feature_base import FeatureClusterer, kmeans_labels
from cohortcast.linear.classical.arima import Search, coefficient_vectors, fit_arimas
from cohortcast.panel.panel import Panel


@parameters
class ARIMAKMeans(FeatureClusterer):
    """Cohorts of series with similar ARIMA coefficients. Needs the extra `baselines`.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    order : (p, d, q) or None, default=None
        A fixed order without a season, or None for a search by AICc.
    season : int or None, default=None
        In steps. None follows the frequency, up to 24.
    max_models : int, default=94
        The most models that a search tries.
    random_state : int or None, default=0
        Decides the starts of k-means.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    features_ : ndarray
        Each series' model, as a pure autoregression. A new series joins the nearest fitted one.

    Examples
    --------
    >>> import numpy as np
    >>> few = np.random.default_rng(0).normal(size=(4, 50))
    >>> ARIMAKMeans(n_clusters=2, order=(1, 0, 0)).fit(few).n_clusters_
    2
    """

    name = "arima-kmeans"

    n_clusters: int | None = None
    order: Sequence[int] | None = None
    season: int | None = None
    max_models: int = 94
    random_state: int | None = 0

    def _prepare(self, panel: Panel, h: int) -> None:
        self._count(panel)  # Refuse a bad count before the slow part.

    def _count(self, panel: Panel) -> int:
        return self._cohort_count(self.n_clusters, len(panel), default=min(5, len(panel) // 10))

    def _features(self, panel: Panel) -> np.ndarray:
        search = Search.of_arima(self.order, self.season, panel.calendar.season, self.max_models)
        models = fit_arimas(panel, search)
        failed = np.array([model is None for model in models])
        note_fallback("are too short or too odd for arima and count as noise", panel.ids[failed])
        width = self.features_.shape[1] if hasattr(self, "features_") else None
        return coefficient_vectors(models, width)

    def _partition(self, panel: Panel, h: int) -> np.ndarray:
        return kmeans_labels(self.features_, self._count(panel), self._rng())
