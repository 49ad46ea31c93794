"""One autoregression per cohort, where a series belongs to each cohort in part.

The cohorts are CPAGM's, on series scaled by their mean absolute change. A series is forecast by
the mean of the cohorts' coefficients, weighted by how well each predicts its past. That, and the
mean over several random starts, removes most of the noise of a hard assignment.
"""

import numpy as np

from cohortcast._runtime.errors import check_choice, check_count
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast.base import Forecaster, parameters
from cohortcast.cluster.baselines.random import RandomPartition
from cohortcast.cluster.cpagm import CPAGM
from cohortcast.forecast.seasons import adjust, adjustable_season, seasonal_lags
from cohortcast.linear.ar.autoregression import fit_groups, one_step_errors
from cohortcast.linear.ar.gram import group_grams
from cohortcast.linear.ar.recursion import recurse
from cohortcast.linear.rows import LagRows
from cohortcast.linear.scaling import lag_rows, scales_of
from cohortcast.linear.solve import LOSSES
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN

COHORTS = ("learned", "random")
_SHARPNESS = 10  # A cohort whose error is 7% above the best gets half its weight.
_ROUNDS = 6
_PENALTY = 1e-8
_SAMPLE_POINTS = 150_000
_SAMPLE_SERIES = 100
_MEMORY = 2_000  # Points read of each series, besides the deepest lag.


@parameters
class SoftCohortAR(Forecaster):
    """Pooled autoregressions of a few cohorts, blended for each series.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The most cohorts to form. None is 5, and a small panel gets fewer.
    lags : int, list of int or None, default=None
        The lags, or their number. None follows the frequency and the season.
    loss : {"absolute", "squared"}, default="absolute"
        "absolute" forecasts the median, and "squared" the mean.
    adjust : bool, default=False
        Whether each series' seasonal pattern is taken out first.
    cohorts : {"learned", "random"}, default="learned"
        "random" is the control: each series' one cohort is drawn by lot.
    n_init : int, default=3
        The random starts, whose forecasts are averaged.
    random_state : int or None, default=0
        Decides the starts.

    Attributes
    ----------
    coef_ : ndarray of shape (n_init, cohorts, lags + 1)
        The coefficients of the scaled series.
    labels_ : ndarray
        Each series' nearest cohort in the first start.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales(n_shops=1, n_days=120)
    >>> SoftCohortAR(n_clusters=2).fit(sales, h=7).predict().columns[-1]
    'soft-cohort-ar'
    """

    name = "soft-cohort-ar"

    n_clusters: int | None = None
    lags: Lags = None
    loss: str = "absolute"
    adjust: bool = False
    cohorts: str = "learned"
    n_init: int = 3
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("loss", self.loss, LOSSES)
        check_choice("kind of cohorts", self.cohorts, COHORTS)
        check_choice("value of adjust", self.adjust, (True, False))
        starts, rng = check_count("n_init", self.n_init), self._rng()
        self.season_ = adjustable_season(panel) if self.adjust else 1
        self.lags_ = seasonal_lags(panel) if self.lags is None else resolve_lags(self.lags, panel)
        recent = adjust(self._recent(panel, NOTHING_HIDDEN), NOTHING_HIDDEN, self.season_)[0]
        rows = self._rows(recent, NOTHING_HIDDEN)[0]
        usable = np.flatnonzero(recent.lengths > self.lags_[-1])
        wanted = min(5, len(panel) // 2) or 1 if self.n_clusters is None else self.n_clusters
        count = max(1, min(check_count("n_clusters", wanted), len(usable)))
        self.coef_ = np.full((starts if count > 1 else 1, count, len(self.lags_) + 1), np.nan)
        self.lots_ = None
        if self.cohorts == "random":
            self.lots_ = RandomPartition(n_clusters=count, random_state=self.random_state)
            self.lots_._learn(panel, h)
            self.coef_ = self.coef_[:1]
        if (recent.lengths[usable] - self.lags_[-1]).sum() >= 2 * len(self.lags_):
            for start in self.coef_:
                sample = usable[rows.take(usable).sample(rng, _SAMPLE_POINTS, _SAMPLE_SERIES)]
                labels = self._partition(recent.take(sample), count, rng)
                start[:] = self._fit_cohorts(rows.take(sample), labels, count)
        self.labels_ = self._memberships(recent, rows, self.coef_[0]).argmax(axis=1)

    def _partition(self, panel: Panel, count: int, rng: np.random.Generator) -> np.ndarray:
        if self.lots_ is not None:
            return self.lots_._place(panel)
        if count == 1:
            return np.zeros(len(panel), dtype=np.int64)
        search = CPAGM(
            n_clusters=min(count, len(panel)),
            lags=self.lags_.tolist(),
            scale="change",
            n_init=1,
            max_iter=_ROUNDS,
            random_state=int(rng.integers(2**31)),
        )
        with held_fallbacks():
            return search._learn(panel, 1).labels_

    def _fit_cohorts(self, rows: LagRows, labels: np.ndarray, count: int) -> np.ndarray:
        """(cohorts, lags + 1) coefficients. An empty cohort copies the largest."""
        grams = group_grams(rows, labels, count)
        models = fit_groups(rows, labels, grams, self.loss, _PENALTY, False, 30, 1e-2)
        sizes = np.bincount(labels, minlength=count)
        return np.where(sizes[:, None] > 0, models, models[sizes.argmax()])

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        recent, pattern = adjust(self._recent(panel, hidden), hidden, self.season_)
        rows, spread = self._rows(recent, hidden)
        known, total = rows.drop_last(hidden.max()), np.zeros((len(panel), len(hidden), h))
        for models in self.coef_:
            blend = self._memberships(recent, known, models) @ models
            total += recurse(rows, blend, np.arange(len(panel)), hidden, h)[0]
        lengths = recent.lengths[:, None] - hidden
        forecasts = pattern.restore(total * spread[:, None, None] / len(self.coef_), lengths)
        forecasts[(lengths < self.lags_[-1]) | np.isnan(self.coef_).any()] = np.nan
        return forecasts

    def _cohorts(self, known: Panel) -> np.ndarray:
        position = known.positions_in(self.ids_)
        labels = self.labels_[position]
        if (new := position < 0).any():
            recent = self._recent(known.take(new), NOTHING_HIDDEN)
            recent = adjust(recent, NOTHING_HIDDEN, self.season_)[0]
            rows = self._rows(recent, NOTHING_HIDDEN)[0]
            labels[new] = self._memberships(recent, rows, self.coef_[0]).argmax(axis=1)
        return labels

    def _memberships(self, panel: Panel, rows: LagRows, models: np.ndarray) -> np.ndarray:
        """(series, cohorts) shares that sum to 1."""
        if self.lots_ is not None:
            return np.eye(len(models))[self.lots_._place(panel)]
        errors = np.nan_to_num(one_step_errors(rows, models)) + 1e-9
        shares = (errors.min(axis=1, keepdims=True) / errors) ** _SHARPNESS
        return shares / shares.sum(axis=1, keepdims=True)

    def _recent(self, panel: Panel, hidden: np.ndarray) -> Panel:
        return panel.keep_last(int(_MEMORY + self.lags_[-1] + hidden.max()))

    def _rows(self, panel: Panel, hidden: np.ndarray) -> tuple[LagRows, np.ndarray]:
        """The scaled rows, and each series' scale before the first window."""
        scales = scales_of(panel, "change", hidden.max())
        return lag_rows(panel, self.lags_, scales), scales[1]
