"""The members that `Auto` may use on a panel, and how their forecasts are blended."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.base import Forecaster
from cohortcast.forecast.auto.boosted import BoostedTrees
from cohortcast.forecast.auto.direct import DirectLinear
from cohortcast.forecast.auto.soft_cohort_ar import SoftCohortAR
from cohortcast.forecast.baselines.theta import Theta
from cohortcast.forecast.seasons import seasonal_lags, seasons_of
from cohortcast.panel.panel import Panel

FALLBACK = "theta"
GROUPER = "cohort-ar"  # Its cohorts are `Auto`'s. Unadjusted, they tell seasons apart too.
POINTS_FOR_TREES = 20_000
ROWS_PER_COEFFICIENT = 10
_COHORT_COUNTS = (1, 2, 5, 10)
_TREE_ROWS = 150_000


@dataclass(frozen=True)
class Order:
    """What a member is built for. `n_clusters` is the number of cohorts."""

    n_clusters: int
    loss: str
    cohorts: str
    random_state: int
    tree_rows: int = _TREE_ROWS

    def settings(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names}


@dataclass(frozen=True)
class Member:
    """A member with `needs` learns through `_learn_on`, which is given those members, fitted."""

    about: str
    build: Callable[[Order], Any]
    suits: Callable[[Panel], bool] = lambda panel: True
    needs: tuple[str, ...] = ()


def affordable_cohorts(panel: Panel) -> int:
    """How many autoregressions the panel has the rows for."""
    lags = seasonal_lags(panel)
    return int(np.maximum(panel.lengths - lags[-1], 0).sum() // (ROWS_PER_COEFFICIENT * len(lags)))


_GROUPED = ("n_clusters", "loss", "cohorts", "random_state")

MEMBERS = {
    "boosted": Member(
        "boosted trees that know each series' cohort and its recent values",
        lambda order: BoostedTrees(max_rows=order.tree_rows, **order.settings(*_GROUPED)),
        suits=lambda panel: panel.values.size >= POINTS_FOR_TREES,
        needs=("direct", GROUPER),
    ),
    "direct": Member(
        "a linear model per horizon step, on recent and seasonal medians",
        lambda order: DirectLinear(**order.settings("loss", "random_state")),
    ),
    "adjusted-ar": Member(
        "an autoregression per cohort, on the seasonally adjusted series",
        lambda order: SoftCohortAR(adjust=True, **order.settings(*_GROUPED)),
        suits=lambda panel: affordable_cohorts(panel) > 0 and seasons_of(panel) != (1,),
    ),
    GROUPER: Member(
        "an autoregression per cohort",
        lambda order: SoftCohortAR(**order.settings(*_GROUPED)),
        suits=lambda panel: affordable_cohorts(panel) > 0,
    ),
    FALLBACK: Member("the Theta method, on each series by itself", lambda _: Theta()),
    "damped-trend": Member(
        "a damped trend, on each series by itself", lambda _: Theta(trend="damped")
    ),
}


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
        names = tuple(name for name, member in MEMBERS.items() if member.suits(panel))
        most = max(1, min(affordable_cohorts(panel), len(panel) // 2))
        return cls(names, tuple(k for k in _COHORT_COUNTS if k <= most), loss, cohorts, seed)

    def build(self, name: str, count: int, tree_rows: int = _TREE_ROWS) -> Any:
        return MEMBERS[name].build(Order(count, self.loss, self.cohorts, self.seed, tree_rows))

    def fit(
        self,
        names: Collection[str],
        panel: Panel,
        h: int,
        grouping: SoftCohortAR,
        effort: float = 1.0,
    ) -> dict[str, Forecaster]:
        """Fit members around a fitted `grouping`. `effort` scales the trees' sample of rows."""
        rows = max(1, int(effort * min(_TREE_ROWS, 1.5 * panel.values.size)))
        fitted: dict[str, Forecaster] = {GROUPER: grouping}

        def learn(name: str) -> Forecaster:
            model = self.build(name, grouping.n_clusters or 1, rows)
            parts = [fitted[need] for need in MEMBERS[name].needs]
            return model._learn_on(panel, h, *parts) if parts else model._learn(panel, h)

        wanted = {*names, *(need for name in names for need in MEMBERS[name].needs)}
        while waiting := [name for name in MEMBERS if name in wanted and name not in fitted]:
            ready = [name for name in waiting if fitted.keys() >= set(MEMBERS[name].needs)]
            fitted |= zip(ready, in_threads(learn, ready), strict=True)
        return {name: fitted[name] for name in names}


def blend(forecasts: Mapping[str, np.ndarray], weights: Mapping[str, float]) -> np.ndarray:
    """The weighted mean. Theta stands in where a member has no forecast, as for a short series."""
    total = np.zeros_like(forecasts[FALLBACK])
    for name, weight in weights.items():
        if weight > 0:
            own = forecasts[name]
            total += weight * np.where(np.isfinite(own), own, forecasts[FALLBACK])
    return total
