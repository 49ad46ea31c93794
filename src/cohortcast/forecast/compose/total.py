"""Forecasts the sum of all series as the sum of the cohorts' forecasts.

Zhu et al., "MixSeq: Connecting Macroscopic Time Series Forecasting with Microscopic Time Series
Data", 2021, sections 2 and 3: each cohort's sum is more regular than the mixture of them all.

The paper does not say how it forms quantiles of the total. Here they come from summed sample
paths, which are first made to move together as the cohorts' past errors did.
"""

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from cohortcast._runtime.errors import InputError, check_choice
from cohortcast._runtime.fallbacks import held_fallbacks, note_fallback, reported_fallbacks
from cohortcast.base import Clusterer, Forecaster, parameters
from cohortcast.cluster.known import KnownCohorts
from cohortcast.cluster.labels import join_largest, members_of
from cohortcast.forecast.compose.per_cohort import find_cohorts, fit_cohorts
from cohortcast.intervals import ErrorPool
from cohortcast.panel.convert import PanelLike
from cohortcast.panel.panel import Panel
from cohortcast.panel.sums import add_rows, grand_total, group_sums, pad, unpad
from cohortcast.panel.windows import NOTHING_HIDDEN, validation_windows, window_values
from cohortcast.tags import Tags

STRATEGIES = ("separate", "joint", "bottom-up")


@parameters
class Total(Forecaster):
    """Forecasts one series, "total": the sum of all. Outside its dates a series counts as zero.

    Parameters
    ----------
    clusterer : Clusterer or None
        Forms the cohorts. With None all series form one.
    forecaster : Forecaster
        The model that is copied for each cohort.
    strategy : {"separate", "joint", "bottom-up"}, default="separate"
        "separate" forecasts each cohort's sum by a model of its own, as in the paper, and "joint"
        by one model for all the sums. "bottom-up" forecasts each series, by one model per cohort.
        Medians do not add up, so give it a forecaster of the mean, such as
        `PooledAR(loss="squared")`.
    alias : str or None, default=None
        Replaces the name `<clusterer>+<forecaster>`, or `<forecaster>`.
    random_state : int or None, default=0
        The seed of the sample paths.

    Attributes
    ----------
    clusterer_ : Clusterer or None
        The fitted clusterer.
    labels_ : ndarray of shape (series,)
        The cohort of each series in `ids_`.
    forecasters_ : dict
        Each cohort's model. A joint model is under 0.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import SeasonalNaive, Total
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = Total(None, SeasonalNaive()).fit(sales, h=7)
    >>> set(model.predict()["unique_id"])
    {'total'}
    """

    clusterer: Clusterer | None = field(kw_only=False)
    forecaster: Forecaster = field(kw_only=False)
    strategy: str = "separate"
    alias: str | None = None
    random_state: int | None = 0

    @property
    def name(self) -> str:  # type: ignore[override]
        parts = [part for part in (self.clusterer, self.forecaster) if part is not None]
        return self.alias or "+".join(part.name for part in parts)

    @property
    def tags(self) -> Tags:  # type: ignore[override]
        own = getattr(self.forecaster, "tags", Tags())
        draws_paths = own.draws_paths and self.strategy != "bottom-up"
        return Tags(covariates=own.covariates, draws_paths=draws_paths, total=True)

    def predict_cohorts(
        self, h: int | None = None, history: PanelLike | None = None, *, future: Any = None
    ) -> pd.DataFrame:
        """Forecasts of the cohorts' sums, which add up to `predict`: `cohort`, `ds`, `<name>`."""
        panel, h = self._request(history, h, future=future)
        with reported_fallbacks():
            labels = self._labels(panel)
            points = self._cohort_points(panel, labels, NOTHING_HIDDEN, h)
        sums = group_sums(panel, labels)
        times = sums.times_at(sums.lengths[:, None] + np.arange(h))
        return pd.DataFrame({"cohort": sums.ids.repeat(h), "ds": times, self.name: points.ravel()})

    def _inputs(self, panel: Panel) -> Panel:
        ended = panel.last_steps < panel.last_steps.max()
        note_fallback("end early and add zero to the total from then on", panel.ids[ended])
        return pad(panel)

    def _targets(self, panel: Panel) -> Panel:
        return grand_total(panel)

    def _fit(self, panel: Panel, h: int) -> None:
        self._check_parts()
        self.clusterer_ = None
        if self.clusterer is not None:
            self.clusterer_ = find_cohorts(self.clusterer, unpad(panel)[0], h)
        self.labels_ = self._labels(panel)
        parts, members = self._parts(panel, self.labels_)
        panels = [parts.take(at) for at in members.values()]
        fitted = fit_cohorts(self.forecaster, panels, h)
        self.forecasters_ = dict(zip(members, fitted, strict=True))

    def _check_parts(self) -> None:
        check_choice("strategy", self.strategy, STRATEGIES)
        clusters = self.clusterer is None or isinstance(self.clusterer, Clusterer)
        if not clusters or not isinstance(self.forecaster, Forecaster):
            raise InputError(
                "Total takes a clusterer, or None, and then a forecaster, as in "
                "Total(CPAGM(), PooledAR()). For names, use cohortcast.make_forecaster."
            )
        if isinstance(self.forecaster, Total):
            raise InputError("The forecaster is a Total already. Use it by itself.")

    def _labels(self, known: Panel) -> np.ndarray:
        """Each series' cohort. One that has no point yet, or no model, joins the largest."""
        if self.clusterer_ is None:
            return np.zeros(len(known), dtype=np.int64)
        labels = np.full(len(known), -1)
        started, present = unpad(known)
        labels[present] = self.clusterer_._place(started)
        return join_largest(labels, self.clusterer_.labels_)

    def _parts(self, panel: Panel, labels: np.ndarray) -> tuple[Panel, dict[int, np.ndarray]]:
        """The series that the forecasters see, and the positions of each forecaster's own."""
        if self.strategy == "bottom-up":
            return panel, members_of(labels)
        sums = group_sums(panel, labels)
        return sums, members_of(sums.ids * (self.strategy == "separate"))

    def _ask(
        self, panel: Panel, labels: np.ndarray, question: Callable[[Forecaster, Panel], Any]
    ) -> Sequence[Any]:
        """Each forecaster's answer about its own series, in rising order of cohort."""
        parts, members = self._parts(panel, labels)
        return [question(self.forecasters_[key], parts.take(at)) for key, at in members.items()]

    def _cohort_points(
        self, panel: Panel, labels: np.ndarray, hidden: np.ndarray, h: int
    ) -> np.ndarray:
        """(cohorts, windows, h) forecasts of the sums."""
        points = np.concatenate(self._ask(panel, labels, lambda m, own: m._points(own, hidden, h)))
        return add_rows(points, np.sort(labels)) if self.strategy == "bottom-up" else points

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        labels = self._labels(panel.drop_last(hidden.max()))
        return self._cohort_points(panel, labels, hidden, h).sum(axis=0, keepdims=True)

    def _draw(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray | None:
        if self.strategy == "bottom-up":
            return None
        labels = self._labels(panel.drop_last(hidden.max()))
        drawn = self._ask(panel, labels, lambda m, own: m._own_paths(own, hidden, h, count, rng))
        if any(paths is None for paths in drawn):
            return None
        paths = np.concatenate(drawn)
        if len(paths) > 1:
            present = np.isin(np.unique(self.labels_), labels)
            paths = couple(paths, self._cohort_errors(h)[present], rng)
        return paths.sum(axis=0, keepdims=True)

    def _cohort_errors(self, h: int) -> np.ndarray:
        """(cohorts, windows, steps) errors on the end of the fitted data. Only their pattern is
        used, so it does not matter that the models have seen these points."""
        sums = group_sums(self.history_, self.labels_)
        hidden, steps = validation_windows(sums, h, self.forecaster.tags.max_validation_windows)
        if hidden.max() >= sums.lengths[0]:
            return np.ones((len(sums), 1, 1))
        with held_fallbacks():
            points = self._cohort_points(self.history_, self.labels_, hidden, steps)
        return np.nan_to_num(window_values(sums, hidden, steps) - points)

    def _calibrate(self, h: int) -> ErrorPool:
        """Each path is the sum of all cohorts' errors in one window, so their correlation stays."""
        total = grand_total(self.history_)
        hidden, steps = validation_windows(total, h, self.forecaster.tags.max_validation_windows)
        if hidden.max() >= total.lengths[0]:
            return ErrorPool(np.empty((0, steps)), np.empty(0, dtype=np.int64))
        copy = clone(self).set_params(clusterer=KnownCohorts(ids=self.ids_, labels=self.labels_))
        copy._learn(self.history_.drop_last(hidden.max()), steps)
        forecasts = copy._points(self.history_, hidden, steps)
        errors = window_values(total, hidden, steps) - forecasts
        scales = self._error_scales(self.history_, hidden, forecasts)
        return ErrorPool.of(errors, scales, np.zeros(1, dtype=np.int64))


def couple(paths: np.ndarray, errors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Reorder (cohorts, windows, count, h) paths to depend on each other as past errors did.

    Random blends of the (cohorts, past windows, steps) errors are Gaussian, with the errors'
    covariance across cohorts and steps. At each step a cohort's draws take the ranks of these
    blends, so each cohort keeps its own distribution.
    """
    count, h = paths.shape[2:]
    errors = errors[:, :, np.minimum(np.arange(h), errors.shape[2] - 1)]
    blends = rng.standard_normal((count, errors.shape[1])) @ errors
    ranks = blends.argsort(axis=1).argsort(axis=1)
    return np.take_along_axis(np.sort(paths, axis=2), ranks[:, None], axis=2)
