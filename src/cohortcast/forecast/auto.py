"""The default forecaster: a few cohort models, weighted by their errors on the end of the data."""

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.errors import check_choice
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast.base import Forecaster
from cohortcast.cluster.cpagm import CPAGM
from cohortcast.forecast.naive import SeasonalNaive
from cohortcast.forecast.per_cohort import PerCohort
from cohortcast.forecast.pooled_ar import PooledAR
from cohortcast.intervals import volatility
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import long_enough, validation_windows, window_values


class Auto(Forecaster):
    """Needs no settings. `target` is "median" or "mean"; forecasts that are summed need the mean.

    `labels_` is each series' cohort, `weights_` maps each member to its share of the forecast, and
    `explain()` says what was chosen and why.
    """

    name = "auto"

    def __init__(
        self,
        *,
        target: str = "median",
        n_clusters: int | str = "auto",
        random_state: int | None = 0,
    ) -> None:
        self.target = target
        self.n_clusters = n_clusters
        self.random_state = random_state

    def explain(self) -> str:
        """What was chosen and why, in plain words."""
        self._require_fitted()
        shares = ", ".join(f"{name} {weight:.0%}" for name, weight in self.weights_.items())
        return (
            f"The data is {self.calendar_.name}. Cohorts: {self.labels_.max() + 1}.\n"
            f"Weights, from the errors on the end of the data: {shares}."
        )

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("target", self.target, ("median", "mean"))
        loss = "absolute" if self.target == "median" else "squared"
        clusterer = CPAGM(n_clusters=self.n_clusters, n_init=1, random_state=self.random_state)
        members = {"cpagm": PerCohort(clusterer, PooledAR(loss=loss)), "naive": SeasonalNaive()}
        hidden, steps = validation_windows(panel, h)
        usable, errors = long_enough(panel, hidden), np.ones(len(members))
        if usable.any():
            part = panel.take(usable)
            head = panel.drop_last(np.minimum(hidden.max(), panel.lengths - 1))
            truth, scale = window_values(part, hidden, steps), volatility(part)[:, None, None]
            with held_fallbacks():
                for at, member in enumerate(members.values()):
                    points = clone(member)._learn(head, steps)._points(part, hidden, steps)
                    errors[at] = np.nansum(np.abs(truth - points) / (scale + 1e-12)) + 1e-12
        weights = (errors.min() / errors) ** 8
        self.weights_ = dict(zip(members, (weights / weights.sum()).tolist(), strict=True))
        self.members_ = {name: member._learn(panel, h) for name, member in members.items()}
        self.labels_ = self.members_["cpagm"].clusterer_.labels_

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        parts = [w * self.members_[k]._points(panel, hidden, h) for k, w in self.weights_.items()]
        return np.sum(parts, axis=0)
