"""The default forecaster: a few models, weighted by their errors on the end of the data.

It holds back the last points, fits the members on the rest, and chooses the number of cohorts and
the weights there. The members that earn a weight are fitted again on everything. The blend's errors
on the held-back points give the intervals, so those cost no further fit.
"""

from dataclasses import replace

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.errors import check_choice, check_count
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.progress import progress
from cohortcast.base import Forecaster, parameters
from cohortcast.forecast.auto import explanation
from cohortcast.forecast.auto.members import FALLBACK, GROUPER, Lineup, blend
from cohortcast.forecast.auto.soft_cohort_ar import COHORTS
from cohortcast.forecast.auto.validation import Holdout, choose, some_series
from cohortcast.forecast.seasons import seasons_of
from cohortcast.intervals import ErrorPool
from cohortcast.linear.direct.zeros import closed_steps, respect_zero
from cohortcast.panel.panel import Panel

_LOSSES = {"median": "absolute", "mean": "squared"}
_POINTS_LEARNED = 3_000_000
_POINTS_AT_ONCE = 10_000_000


@parameters
class Auto(Forecaster):
    """Needs no settings. `explain()` says what was chosen and why.

    `target` is "median" or "mean". The median has the least absolute error, but is zero for sparse
    demand and does not add up. `n_clusters` is "auto" or the most cohorts to form.
    `cohorts="random"` is a control, which draws them by lot.

    `labels_[i]` is the cohort of series `ids_[i]`, from 0 to `n_clusters_ - 1`. `weights_` and
    `validation_errors_` map each member's name to its share and its error on the held-back points.
    """

    name = "auto"

    target: str = "median"
    n_clusters: int | str | None = "auto"
    cohorts: str = "learned"
    random_state: int | None = 0

    def explain(self) -> str:
        """What was chosen and why, in plain words."""
        self._require_fitted()
        return explanation.explain(self)

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("target", self.target, _LOSSES)
        check_choice("kind of cohorts", self.cohorts, COHORTS)
        rng, loss = self._rng(), _LOSSES[self.target]
        sample = some_series(panel, max(1_000, int(_POINTS_LEARNED / panel.lengths.mean())), rng)
        lineup = Lineup.for_panel(sample, loss, self.cohorts, int(rng.integers(2**31)))
        if self.n_clusters not in ("auto", None):
            count = check_count('n_clusters, unless it is "auto",', self.n_clusters)
            lineup = replace(lineup, counts=(count,))
        self.seasons_ = seasons_of(sample)
        self.survey_ = explanation.survey(panel, self.seasons_)
        holdout = Holdout.of(sample, h, rng)
        with held_fallbacks():
            choice = choose(lineup, holdout, self._finish)
            self.grouping_ = lineup.build(GROUPER, choice.count)._learn(sample, h)
            kept = [name for name, weight in choice.weights.items() if weight or name == FALLBACK]
            self.members_ = lineup.fit(kept, sample, h, self.grouping_)
            nearest = self.grouping_._cohorts(panel)
        self.occupied_, self.labels_ = np.unique(nearest, return_inverse=True)
        self.n_clusters_, self.weights_ = len(self.occupied_), choice.weights
        self.validation_errors_, self.cohort_errors_ = choice.member_errors, choice.cohort_errors
        pool = ErrorPool(np.empty((0, h)), np.empty(0, dtype=np.int64))
        if holdout is not None:
            self.survey_ |= holdout.sizes
            scales = self._error_scales(holdout.panel, holdout.hidden, choice.blended)
            misses = holdout.truth - choice.blended
            pool = ErrorPool.of(misses, scales, self._cohorts(holdout.panel))
        self.pool_ = pool.errors, pool.cohorts

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        count = min(len(panel), 1 + panel.values.size // _POINTS_AT_ONCE)
        pieces, parts = np.array_split(np.arange(len(panel)), count), []
        for series in progress(pieces, "parts of the panel") if count > 1 else pieces:
            part = panel.take(series)
            forecasts = {name: m._forecast(part, hidden, h) for name, m in self.members_.items()}
            parts.append(self._finish(blend(forecasts, self.weights_), part, hidden))
        return np.concatenate(parts)

    def _finish(self, points: np.ndarray, panel: Panel, hidden: np.ndarray) -> np.ndarray:
        respect_zero(points, panel.values, panel.offsets, hidden, self.target == "median")
        return np.where(self._closed(panel, hidden, points.shape[2]), 0.0, points)

    def _closed(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return closed_steps(panel.values, panel.offsets, hidden, h, self.seasons_)

    def _error_scales(self, panel: Panel, hidden: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Closed times are certain."""
        closed = self._closed(panel, hidden, points.shape[2])
        return super()._error_scales(panel, hidden, points) * ~closed

    def _cohorts(self, known: Panel) -> np.ndarray:
        position = np.searchsorted(self.occupied_, self.grouping_._cohorts(known))
        return np.minimum(position, self.n_clusters_ - 1)

    def _calibrate(self, h: int) -> ErrorPool:
        """Only a longer horizon than the fitted one needs a test of its own."""
        if h == self.h_ or not hasattr(self, "history_"):
            return ErrorPool(*self.pool_)
        return ErrorPool(*clone(self)._learn(self.history_, h).pool_)
