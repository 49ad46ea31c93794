"""MixSeq: a mixture of sequence models, with a network that infers each series' cohort.

Zhu et al., "MixSeq: Connecting Macroscopic Time Series Forecasting with Microscopic Time Series
Data", 2021, section 4. The networks and the objective are in `neural/mixture.py`.

Departures: series are scaled, and trained on in windows. A component predicts from its last step's
features, not their sum over all steps. The posterior standardises the mean of its features, and the
components start equal; with these two, a few hundred steps at a high learning rate are enough.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import softmax
from sklearn.base import clone

from cohortcast._runtime.errors import InputError, check_choice, check_count
from cohortcast._runtime.fallbacks import held_fallbacks, note_fallback
from cohortcast._runtime.imports import require
from cohortcast.base import Clusterer, parameters
from cohortcast.cluster.baselines.mixarma import MixARMA
from cohortcast.cluster.cpagm import CPAGM
from cohortcast.cluster.labels import largest_cohort
from cohortcast.cluster.wishart.model import WishartMixture
from cohortcast.linear.scaling import scales_of
from cohortcast.neural.schedule import Schedule, check_amount
from cohortcast.neural.windows import Windows
from cohortcast.panel.convert import PanelLike
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.cycles import calendar_periods

if TYPE_CHECKING:
    from cohortcast.neural.mixture_training import MixturePlan

_LINEAR_STARTS: dict[str, Callable[..., Clusterer]] = {
    "mixarma": partial(MixARMA, ma_order=0),
    "cpagm": CPAGM,
    "wishart": WishartMixture,
}
_COLLAPSED_SHARE = 0.99
_ALPHA_GROWTH = 4


@dataclass(frozen=True)
class _Run:
    weights: dict[str, np.ndarray]
    labels: np.ndarray
    bound: float
    curves: dict[str, list[float]]
    collapsed: bool


@parameters
class MixSeq(Clusterer):
    """Each cohort is the series that one small transformer (ConvTrans) describes.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 3.
    init : str or Clusterer, default="random"
        "random", or what guides the first quarter of the epochs: a clusterer, or one of "mixarma",
        "cpagm" and "wishart".
    n_init : int, default=1
        Starts. That with the highest lower bound is kept.
    max_restarts : int, default=2
        A fit that puts 99% of the series in one cohort has collapsed. It is repeated with four
        times the alpha, at most this often, and then reported.
    width : int, default=16
        Channels of each layer.
    window : int, default=64
        Points in a training window.
    dropout : float, default=0.1
        The share of features that training drops.
    alpha_start : float, default=20.0
        The first weight of the term that keeps the cohorts alike in size.
    alpha_end : float, default=5.0
        The weight that it falls to.
    penalty : float, default=1e-5
        The weight of the components' squared norm.
    scale : str or None, default="standard"
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None.
    covariates : bool, default=True
        Whether the calendar's cycles are further inputs.
    max_epochs : int, default=20
        Epochs of each start.
    max_batches : int or None, default=25
        An epoch ends after this many batches. None sets no limit.
    batch_size : int, default=64
        The most windows in a batch. Each is of another series.
    learning_rate : float, default=1e-2
        Adam's step size.
    max_seconds : float or None, default=None
        A limit on the wall time of all starts together.
    device : str, default="auto"
        A torch device. "auto" is CUDA when present.
    random_state : int or None, default=0
        The seed.

    Attributes
    ----------
    labels_ : ndarray of shape (series,)
        The cohort of each series in `ids_`.
    lower_bound_ : float
        The bound on the log likelihood, per point.
    collapsed_ : bool
        Whether the kept fit has collapsed.
    n_restarts_ : int
        Fits that were repeated.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.cluster import MixSeq
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = MixSeq(n_clusters=2, init="mixarma", window=14, max_epochs=1).fit(sales)
    >>> model.predict_proba(sales).shape
    (12, 2)
    """

    name = "mixseq"

    n_clusters: int | None = None
    init: str | Clusterer = "random"
    n_init: int = 1
    max_restarts: int = 2
    width: int = 16
    window: int = 64
    dropout: float = 0.1
    alpha_start: float = 20.0
    alpha_end: float = 5.0
    penalty: float = 1e-5
    scale: str | None = "standard"
    covariates: bool = True
    max_epochs: int = 20
    max_batches: int | None = 25
    batch_size: int = 64
    learning_rate: float = 1e-2
    max_seconds: float | None = None
    device: str = "auto"
    random_state: int | None = 0

    def predict_proba(self, data: PanelLike) -> np.ndarray:
        """(series, cohorts) probabilities q(z | x), in the order of `predict`."""
        return self._memberships(self._as_fitted(data))

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        require("torch", "neural")
        check_count("width", self.width)
        if not isinstance(self.init, Clusterer):
            check_choice("init", self.init, ("random", *_LINEAR_STARTS))
        check_choice("value of covariates", self.covariates, (True, False))
        starts = check_count("n_init", self.n_init)
        restarts = check_count("max_restarts", self.max_restarts, minimum=0)
        self.n_clusters_ = self._cohort_count(self.n_clusters, len(panel), default=3)
        self.window_ = int(min(check_count("window", self.window, 2), max(panel.lengths.max(), 2)))
        self.periods_ = calendar_periods(panel) if self.covariates else np.empty(0)
        # One factor for all keeps unscaled series within the range that the networks can learn.
        self.unit_ = float(np.abs(panel.values).mean() or 1) if self.scale is None else 1.0
        plan, rng, windows = self._plan(starts), self._rng(), self._windows(panel)
        first_labels, began = self._first_labels(panel, h), monotonic()
        runs = [self._run(windows, plan, first_labels, rng) for _ in range(starts)]
        while all(run.collapsed for run in runs) and len(runs) < starts + restarts:
            left = self.max_seconds and self.max_seconds - (monotonic() - began)
            if left is not None and left <= 0:
                break
            plan = replace(
                plan,
                schedule=replace(plan.schedule, max_seconds=left),
                alpha_start=_ALPHA_GROWTH * plan.alpha_start,
                alpha_end=_ALPHA_GROWTH * plan.alpha_end,
            )
            runs.append(self._run(windows, plan, first_labels, rng))
        best = max(runs, key=lambda run: (not run.collapsed, run.bound))
        if best.collapsed:
            cause = "stayed in one cohort, as MixSeq collapsed (try init='mixarma', or more epochs)"
            note_fallback(cause, panel.ids[best.labels == largest_cohort(best.labels)])
        self.weights_, self.lower_bound_, self.loss_curves_ = best.weights, best.bound, best.curves
        self.collapsed_, self.n_restarts_ = best.collapsed, len(runs) - starts
        return best.labels

    def _assign(self, panel: Panel) -> np.ndarray:
        return self._memberships(panel).argmax(axis=1)

    def _run(
        self,
        windows: Windows,
        plan: "MixturePlan",
        first_labels: np.ndarray | None,
        rng: np.random.Generator,
    ) -> _Run:
        from cohortcast.neural.backend import array_of, build, weights_of
        from cohortcast.neural.mixture import Mixture
        from cohortcast.neural.mixture_training import fit_mixture, mean_bound, pooled_features

        mixture = build(partial(Mixture, *self._sizes()), rng, self.device)
        curves = fit_mixture(mixture, windows, plan, first_labels, rng)
        features = pooled_features(mixture.posterior, windows, self.window_)
        mixture.posterior.centre = features.mean(dim=0)
        labels = array_of(mixture.posterior.classify(features)).argmax(axis=1)
        largest = np.bincount(labels).max() / len(labels)
        collapsed = bool(self.n_clusters_ > 1 and largest >= _COLLAPSED_SHARE)
        return _Run(
            weights_of(mixture), labels, mean_bound(mixture, windows, plan), curves, collapsed
        )

    def _memberships(self, panel: Panel) -> np.ndarray:
        require("torch", "neural")
        from cohortcast.neural.backend import array_of, restore
        from cohortcast.neural.mixture import Mixture
        from cohortcast.neural.mixture_training import pooled_features

        posterior = restore(partial(Mixture, *self._sizes()), self.weights_, self.device).posterior
        features = pooled_features(posterior, self._windows(panel), self.window_)
        return softmax(array_of(posterior.classify(features)), axis=1)

    def _first_labels(self, panel: Panel, h: int) -> np.ndarray | None:
        if self.init == "random":
            return None
        if isinstance(self.init, Clusterer):
            start = clone(self.init)
        else:
            make = _LINEAR_STARTS[self.init]
            start = make(n_clusters=self.n_clusters_, random_state=self.random_state)
        with held_fallbacks():
            labels = start._learn(panel, h).labels_
        if labels.max() >= self.n_clusters_:
            raise InputError(
                f"init formed {labels.max() + 1} cohorts, but MixSeq has {self.n_clusters_}. "
                "Give both the same n_clusters."
            )
        return labels

    def _sizes(self) -> tuple[int, int, int, float]:
        return self.n_clusters_, 1 + 2 * len(self.periods_), self.width, self.dropout

    def _windows(self, panel: Panel) -> Windows:
        centre, spread = scales_of(panel, self.scale)
        layout = panel.values, panel.observed, panel.offsets[:-1], panel.lengths, panel.first_steps
        return Windows(*layout, centre, spread * self.unit_, periods=self.periods_)

    def _plan(self, starts: int) -> "MixturePlan":
        from cohortcast.neural.mixture_training import MixturePlan

        schedule = Schedule(
            self.max_epochs,
            self.learning_rate,
            max_seconds=self.max_seconds,
            average=False,
            decay=True,
        )
        return MixturePlan(
            schedule.share(1 / starts),
            self.window_,
            check_count("batch_size", self.batch_size, minimum=2),
            None if self.max_batches is None else check_count("max_batches", self.max_batches),
            check_amount("alpha_start", self.alpha_start, zero=True),
            check_amount("alpha_end", self.alpha_end, zero=True),
            check_amount("penalty", self.penalty, zero=True),
        )
