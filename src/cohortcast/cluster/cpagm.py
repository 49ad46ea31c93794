"""Clustering by the prediction accuracy of global models.

López-Oriona, Montero-Manso and Vilar, "Time series clustering based on prediction accuracy of
global forecasting models", 2023, Algorithm 1: fit one model per cohort, move each series to the
model that predicts it best, and repeat.

Departures: series are scaled and the loss is absolute by default, so that fitting and assignment
lower the same objective; the paper's recipe is `scale=None, loss="squared"`. The objective can
still rise, so the best iteration is kept. A very large panel is fitted on a sample of its series.
With covariates, a cohort's model is an autoregression and one response to them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from cohortcast._runtime.errors import check_choice, check_count
from cohortcast._runtime.fallbacks import note_fallback
from cohortcast._runtime.parallel import in_threads, spread
from cohortcast.base import Clusterer, parameters
from cohortcast.cluster.labels import join_largest, largest_cohort, refill_empty
from cohortcast.cluster.responses import Responses
from cohortcast.covariates.effects import Effects
from cohortcast.covariates.holidays import with_holidays
from cohortcast.linear.ar.autoregression import fit_groups, one_step_errors
from cohortcast.linear.ar.gram import group_grams
from cohortcast.linear.ar.recursion import recurse, recurse_with
from cohortcast.linear.ar.regressor import fit_regressor, regressor_errors
from cohortcast.linear.ar.tuning import Windows, window_errors
from cohortcast.linear.rows import LagRows, blocks, sample_series
from cohortcast.linear.scaling import Run, runs, scaled_rows
from cohortcast.linear.solve import LOSSES
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN, validation_windows
from cohortcast.tags import Tags

_SAMPLE_POINTS = 200_000
_PIECE_POINTS = 1_000_000
_AUTO_COUNTS = (1, 2, 3, 5, 8, 12)
_PATIENCE = 3
_PENALTY = 1e-8  # Only keeps a cohort of one short series solvable.


class _Series(NamedTuple):
    """The scaled series without the covariates' effects, and their responses to those."""

    rows: LagRows
    responses: Responses

    def take(self, series: np.ndarray) -> "_Series":
        return _Series(self.rows.take(series), self.responses.take(series))


@dataclass(frozen=True)
class _Solution:
    """`models` is (cohorts, p + 1) coefficients, or a list of fitted regressors."""

    models: Any
    responses: np.ndarray
    labels: np.ndarray
    objective: float
    iterations: int

    @property
    def rank(self) -> tuple[int, float]:
        return -len(np.unique(self.labels)), self.objective


@parameters
class CPAGM(Clusterer):
    """Each cohort is the series that one pooled autoregression predicts best.

    Given covariates, a cohort's members also share one response to them, so series that react
    alike to a price or a promotion come together.

    Parameters
    ----------
    n_clusters : int, "auto" or None, default=None
        The most cohorts. None is 5, or a tenth of the series if that is less. "auto" chooses by the
        error on the end of the data.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    loss : {"absolute", "squared"}, default="absolute"
        Absolute loss fits the median, and squared loss the mean.
    scale : str or None, default="relative"
        As in `LocalAR`.
    intercept : bool, default=False
        Whether to fit a constant.
    validation : int, default=0
        Series are assigned by their mean absolute error over this many last points, or in sample if
        it is 0.
    n_init : int, default=5
        The number of starts, of which the best is kept.
    max_iter : int, default=30
        The most iterations of a start.
    regressor : scikit-learn regressor or None, default=None
        Takes the place of the linear model and its loss.
    random_state : int or None, default=0
        Decides the starts, and the sample of a large panel.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    models_ : ndarray of shape (cohorts, lags + 1), or list
        The cohorts' coefficients, or their fitted regressors.
    objective_ : float
        The mean over the series of their error.
    validation_errors_ : dict
        With "auto", the error of each number of cohorts.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> CPAGM(n_clusters=3, lags=7).fit(sales).n_clusters_
    3
    """

    name = "cpagm"
    tags = Tags(covariates=("known", "past"))

    # What a model without covariates has in place of these.
    effects_ = cast(dict[str, Any] | None, None)
    responses_ = np.zeros((1, 0))

    n_clusters: int | str | None = None
    lags: Lags = None
    loss: str = "absolute"
    scale: str | None = "relative"
    intercept: bool = False
    validation: int = 0
    n_init: int = 5
    max_iter: int = 30
    regressor: Any = None
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        self.lags_ = resolve_lags(self.lags, panel)
        if effects := Effects.if_any(panel, 1, self._rng()):
            self.effects_ = effects.state()
        self._fit_sample(panel.take(self._sample(panel.lengths)), len(panel), h)
        return self._settle(*self._nearest(panel))

    def _assign(self, panel: Panel) -> np.ndarray:
        labels, _ = self._nearest(panel)
        return join_largest(labels, self.labels_)

    def _usable(self, lengths: np.ndarray) -> np.ndarray:
        return lengths - check_count("validation", self.validation, minimum=0) > self.lags_[-1]

    def _count(self, series: int) -> int:
        """The most cohorts that may be formed."""
        if self.n_clusters == "auto":
            return _AUTO_COUNTS[-1]
        return self._cohort_count(self.n_clusters, series, default=min(5, series // 10))

    def _sample(self, lengths: np.ndarray) -> np.ndarray:
        """The series that the models are fitted on. No value needs to be read to choose them."""
        usable, fewest = np.flatnonzero(self._usable(lengths)), 50 * self._count(len(lengths))
        return usable[sample_series(lengths[usable], self._rng(), _SAMPLE_POINTS, fewest)]

    def _fit_sample(self, sample: Panel, series: int, h: int) -> None:
        """Learn `models_` from the sample of a panel of this many series."""
        check_choice("loss", self.loss, LOSSES)
        check_choice("value of intercept", self.intercept, (True, False))
        self.models_: Any = np.zeros((1, len(self.lags_) + 1)) if self.regressor is None else [None]
        self.n_iter_, count = 0, min(self._count(series), len(sample))
        if count:
            given = self._read(sample)
            if self.n_clusters == "auto":
                count = self._choose_count(given, validation_windows(sample, h))
            best = self._search(given, count)
            self.models_, self.n_iter_ = best.models, best.iterations
            self.responses_ = best.responses

    def _read(self, series: Panel | Run) -> _Series:
        if self.effects_ and isinstance(series, Panel):
            effects, dated = Effects.of_state(self.effects_), with_holidays(series, 1)
            cleared = effects.clear(dated, NOTHING_HIDDEN, 1).panel
            rows, *_ = scaled_rows(cleared, self.lags_, self.scale)
            return _Series(rows, Responses.of(effects, dated))
        rows, *_ = scaled_rows(series, self.lags_, self.scale)
        return _Series(rows, Responses.none(len(rows)))

    def _nearest(self, panel: Panel) -> tuple[np.ndarray, np.ndarray]:
        """Each series' best model, or -1 if it is too short to tell, and its error there."""
        short = ~self._usable(panel.lengths)
        note_fallback("are too short for the lags and join the largest cohort", panel.ids[short])
        pieces: Sequence[Panel | Run] = runs(panel, _PIECE_POINTS)
        if self.effects_:  # A point then has a value for each term.
            cuts = blocks(panel.lengths, _PIECE_POINTS // 10)
            pieces = [panel.take(np.arange(cut.start, cut.stop)) for cut in cuts]
        if len(pieces) == 1:
            return self._nearest_in(pieces[0])
        labels, losses = zip(*spread("assign", self._nearest_in, pieces), strict=True)
        return np.concatenate(labels), np.concatenate(losses)

    def _nearest_in(self, piece: Panel | Run) -> tuple[np.ndarray, np.ndarray]:
        given = self._read(piece)
        labels, losses = np.full(len(given.rows), -1), np.zeros(len(given.rows))
        if self.n_iter_ and (usable := self._usable(given.rows.lengths)).any():
            errors = self._errors(given.take(usable), self.models_, self.responses_)
            labels[usable], losses[usable] = errors.argmin(axis=1), errors.min(axis=1)
        return labels, losses

    def _settle(self, labels: np.ndarray, losses: np.ndarray) -> np.ndarray:
        """Drop the models that won no series, and give the short series to the largest cohort."""
        placed = labels >= 0
        used, own = np.unique(labels[placed], return_inverse=True)
        if placed.any():
            kept = [self.models_[cohort] for cohort in used]
            self.models_ = np.array(kept) if self.regressor is None else kept
            self.responses_ = self.responses_[used]
        self.objective_ = float(losses.sum() / max(placed.sum(), 1))
        self.largest_ = largest_cohort(own)
        settled = np.full(len(labels), -1)
        settled[placed] = own
        return join_largest(settled, own)

    def _search(self, given: _Series, count: int) -> _Solution:
        """The best of the random starts."""
        rng, starts = self._rng(), check_count("n_init", self.n_init)
        streams = rng.spawn(starts if count > 1 else 1)
        if given.rows.lengths.sum() < _SAMPLE_POINTS // 10:  # Threads would contend for the GIL.
            ends = [self._alternate(given, count, stream) for stream in streams]
        else:
            ends = in_threads(
                lambda stream: self._alternate(given, count, stream), streams, "starts"
            )
        return min(ends, key=lambda end: end.rank)

    def _alternate(self, given: _Series, count: int, rng: np.random.Generator) -> _Solution:
        """Algorithm 1 from one random partition."""
        labels = rng.permutation(len(given.rows)) % count
        visited: list[_Solution] = []
        for iteration in range(1, check_count("max_iter", self.max_iter) + 1):
            models = self._fit_models(given.rows.drop_last(self.validation), labels, count, rng)
            responses = given.responses.pooled(labels, count)
            errors = self._errors(given, models, responses)
            nearest, losses = errors.argmin(axis=1), errors.min(axis=1)
            visited.append(_Solution(models, responses, nearest, losses.mean(), iteration))
            previous, labels = labels, refill_empty(visited[-1].labels, losses, count)
            best = min(visited, key=lambda solution: solution.rank)
            if (labels == previous).all() or iteration - best.iterations >= _PATIENCE:
                break
        return best

    def _fit_models(
        self, rows: LagRows, labels: np.ndarray, count: int, rng: np.random.Generator
    ) -> Any:
        if self.regressor is not None:
            parts = (rows.take(labels == cohort) for cohort in range(count))
            fitted = (fit_regressor(self.regressor, part, rng) for part in parts)
            return [fit_regressor(self.regressor, rows, rng) if m is None else m for m in fitted]
        grams = group_grams(rows, labels, count)
        return fit_groups(rows, labels, grams, self.loss, _PENALTY, self.intercept, 30, 1e-2)

    def _errors(self, given: _Series, models: Any, responses: np.ndarray) -> np.ndarray:
        """(series, cohorts): the dissimilarity of each series to each cohort's model."""
        return self._own_errors(given.rows, models) * given.responses.inflation(responses)

    def _own_errors(self, rows: LagRows, models: Any) -> np.ndarray:
        if self.validation:
            return self._forecast_errors(
                rows, models, (np.array([self.validation]), self.validation)
            )
        if self.regressor is not None:
            return regressor_errors(rows, models)
        return one_step_errors(rows, models)

    def _forecast_errors(self, rows: LagRows, models: Any, windows: Windows) -> np.ndarray:
        def forecast(model: Any) -> np.ndarray:
            if self.regressor is not None:
                return recurse_with(model.predict, rows, *windows)[0]
            return recurse(rows, model[None], np.zeros(len(rows), dtype=np.int64), *windows)[0]

        return np.column_stack([window_errors(rows, forecast(m), windows[0]) for m in models])

    def _choose_count(self, given: _Series, windows: Windows) -> int:
        """The number of cohorts that forecasts the end of the data best, having not seen it."""
        held_out = windows[0].max()
        rows, responses = given.take(self._usable(given.rows.lengths - held_out))
        if not len(rows):
            return 1
        head = _Series(rows.drop_last(held_out), responses)
        self.validation_errors_ = {}
        for count in [k for k in _AUTO_COUNTS if k == 1 or 2 * k <= len(rows)]:
            best = self._search(head, count)
            errors = self._forecast_errors(rows, best.models, windows)
            errors *= responses.inflation(best.responses)
            self.validation_errors_[count] = float(errors[np.arange(len(rows)), best.labels].mean())
        # More cohorts must earn their place: within half a percent, the fewer win.
        enough = 1.005 * min(self.validation_errors_.values())
        return min(k for k, error in self.validation_errors_.items() if error <= enough)
