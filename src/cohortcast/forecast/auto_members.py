"""The members that `Auto` may use on a panel, and how their forecasts are blended."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.base import Forecaster
from cohortcast.forecast.boosted import BoostedTrees
from cohortcast.forecast.direct import DirectLinear
from cohortcast.forecast.seasons import seasonal_lags, seasons_of
from cohortcast.forecast.soft_cohort_ar import SoftCohortAR
from cohortcast.forecast.theta import Theta
from cohortcast.panel.panel import Panel

MEMBERS = {
    "boosted": "boosted trees that know each series' cohort and its recent values",
    "direct": "a linear model per horizon step, on recent and seasonal medians",
    "adjusted-ar": "an autoregression per cohort, on the seasonally adjusted series",
    "cohort-ar": "an autoregression per cohort",
    "theta": "the Theta method, on each series by itself",
    "damped-trend": "a damped trend, on each series by itself",
}
FALLBACK = "theta"
GROUPER = "cohort-ar"  # Its cohorts are `Auto`'s. Unadjusted, they tell seasons apart too.
POINTS_FOR_TREES = 20_000
ROWS_PER_COEFFICIENT = 10
_COHORT_COUNTS = (1, 2, 5, 10)
_TREE_ROWS = 150_000


@dataclass(frozen=True)
class Lineup:
    """Which members suit a panel, and the numbers of cohorts that it has the rows for."""

    names: tuple[str, ...]
    counts: tuple[int, ...]
    loss: str
    cohorts: str
    seed: int

    @classmethod
    def for_panel(cls, panel: Panel, loss: str, cohorts: str, seed: int) -> Self:
        lags = seasonal_lags(panel)
        rows = np.maximum(panel.lengths - lags[-1], 0).sum()
        affordable = rows // (ROWS_PER_COEFFICIENT * len(lags))
        unsuited = {
            "boosted": panel.values.size < POINTS_FOR_TREES,
            "cohort-ar": not affordable,
            "adjusted-ar": not affordable or seasons_of(panel) == (1,),
        }
        names = tuple(name for name in MEMBERS if not unsuited.get(name))
        most = max(1, min(affordable, len(panel) // 2))
        return cls(names, tuple(k for k in _COHORT_COUNTS if k <= most), loss, cohorts, seed)

    def build(self, name: str, count: int) -> Any:
        """An unfitted member, other than the trees."""
        if name in ("theta", "damped-trend"):
            return Theta(trend="drift" if name == "theta" else "damped")
        if name == "direct":
            return DirectLinear(loss=self.loss, random_state=self.seed)
        return SoftCohortAR(adjust=name == "adjusted-ar", **self._shared(count))

    def fit(
        self,
        names: Collection[str],
        panel: Panel,
        h: int,
        grouping: SoftCohortAR,
        effort: float = 1.0,
    ) -> dict[str, Forecaster]:
        """Fit members around a fitted `grouping`. `effort` scales the trees' sample of rows."""
        count, boosted = grouping.n_clusters or 1, "boosted" in names
        needed = {*names, *["direct"] * boosted} - {"boosted", GROUPER}
        plain = [name for name in MEMBERS if name in needed]
        models = in_threads(lambda name: self.build(name, count)._learn(panel, h), plain)
        fitted = {GROUPER: grouping, **dict(zip(plain, models, strict=True))}
        if boosted:
            rows = int(effort * min(_TREE_ROWS, 1.5 * panel.values.size))
            trees = BoostedTrees(max_rows=max(rows, 1), **self._shared(count))
            fitted["boosted"] = trees._learn_on(panel, h, fitted["direct"], grouping)
        return {name: fitted[name] for name in names}

    def _shared(self, count: int) -> dict[str, Any]:
        settings = {"loss": self.loss, "cohorts": self.cohorts, "random_state": self.seed}
        return {"n_clusters": count, **settings}


def blend(forecasts: Mapping[str, np.ndarray], weights: Mapping[str, float]) -> np.ndarray:
    """The weighted mean. Theta stands in where a member has no forecast, as for a short series."""
    total = np.zeros_like(forecasts[FALLBACK])
    for name, weight in weights.items():
        if weight > 0:
            own = forecasts[name]
            total += weight * np.where(np.isfinite(own), own, forecasts[FALLBACK])
    return total
