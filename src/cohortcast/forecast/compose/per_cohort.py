"""Joins any clusterer to any forecaster."""

from collections.abc import Callable
from copy import copy
from dataclasses import field
from functools import partial
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.parallel import in_threads, spread
from cohortcast.base import Clusterer, Forecaster, parameters
from cohortcast.cluster.labels import join_largest, members_of
from cohortcast.forecast.autoregressive.var import VAR, fit_vars
from cohortcast.panel.panel import Panel
from cohortcast.tags import Tags

_FEWEST_BATCHES, _BATCH_POINTS = 8, 100_000


@parameters
class PerCohort(Forecaster):
    """One forecaster per cohort.

    Parameters
    ----------
    clusterer : Clusterer
        Finds the cohorts, and places new series.
    forecaster : Forecaster
        A copy is fitted to each cohort.
    alias : str or None, default=None
        Replaces the name `<clusterer>+<forecaster>`.
    random_state : int or None, default=0
        Decides the cohort on which shared settings are tuned, and the sample paths.

    Attributes
    ----------
    clusterer_ : Clusterer
        The fitted clusterer.
    forecasters_ : dict
        Each cohort's fitted model.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> from cohortcast.cluster import CPAGM
    >>> from cohortcast.forecast import PooledAR
    >>> len(PerCohort(CPAGM(n_clusters=3, lags=7), PooledAR()).fit(sales).forecasters_)
    3
    """

    clusterer: Clusterer = field(kw_only=False)
    forecaster: Forecaster = field(kw_only=False)
    alias: str | None = None
    random_state: int | None = 0

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.alias or f"{self.clusterer.name}+{self.forecaster.name}"

    @property
    def tags(self) -> Tags:  # type: ignore[override]
        own = getattr(self.forecaster, "tags", Tags())
        return Tags(
            covariates=own.covariates,
            cross_series=own.cross_series,
            draws_paths=own.draws_paths,
            max_validation_windows=own.max_validation_windows,
        )

    def _fit(self, panel: Panel, h: int) -> None:
        if not isinstance(self.clusterer, Clusterer) or not isinstance(self.forecaster, Forecaster):
            raise InputError(
                "PerCohort takes a clusterer and then a forecaster, as in "
                "PerCohort(CPAGM(), PooledAR()). For names, use cohortcast.make_forecaster."
            )
        if self.forecaster.tags.total:
            raise InputError(
                f"{self.forecaster.name} cannot run per cohort. Give it the clusterer."
            )
        self.clusterer_ = find_cohorts(self.clusterer, panel, h)
        cohorts = {
            label: panel.take(at) for label, at in members_of(self.clusterer_.labels_).items()
        }
        panels = list(cohorts.values())
        shared = self.forecaster._shared_settings(panels[self._rng().integers(len(panels))], h)
        template = clone(self.forecaster).set_params(**shared)
        self.forecasters_ = dict(zip(cohorts, fit_cohorts(template, panels, h), strict=True))

    def _cohorts(self, known: Panel) -> np.ndarray:
        # A mixture can place a new series in a component that won no fitted series.
        return join_largest(self.clusterer_._place(known), self.clusterer_.labels_)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return self._gather(panel, hidden, lambda model, part, _: model._points(part, hidden, h))

    def _draw(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray | None:
        if not self.tags.draws_paths:
            return None
        streams = dict(zip(self.forecasters_, rng.spawn(len(self.forecasters_)), strict=True))
        return self._gather(
            panel,
            hidden,
            lambda model, part, at: model._own_paths(part, hidden, h, count, streams[at]),
        )

    def _gather(
        self, panel: Panel, hidden: np.ndarray, work: Callable[[Forecaster, Panel, int], Any]
    ) -> Any:
        all_fitted = panel.positions_in(self.ids_).min() >= 0
        labels = self._cohorts(panel if all_fitted else panel.drop_last(hidden.max()))
        return by_cohort(panel, labels, lambda at, part: work(self.forecasters_[at], part, at))


def by_cohort(panel: Panel, labels: np.ndarray, work: Callable[[int, Panel], Any]) -> Any:
    """Run `work` on each cohort, and put the results in the panel's order. One None gives None."""
    cohorts = members_of(labels)
    results = in_threads(
        lambda label: work(label, panel.take(cohorts[label])), list(cohorts), "forecast cohorts"
    )
    if any(result is None for result in results):
        return None
    joined = np.empty((len(panel), *results[0].shape[1:]))
    for members, result in zip(cohorts.values(), results, strict=True):
        joined[members] = result
    return joined


def find_cohorts(template: Clusterer, panel: Panel, h: int) -> Clusterer:
    """A fitted copy. It goes through `spread` so that a flow shows it as a task."""
    return spread("cluster", partial(clone(template)._learn, h=h), [panel])[0]


def fit_cohorts(template: Forecaster, panels: list[Panel], h: int) -> list[Forecaster]:
    given = panels[0].covariates
    if type(template) is not VAR or (given is not None and (given.timed or given.holidays)):
        return spread("fit cohorts", partial(_learn, template, h), panels)
    # A small cohort's VAR is too little work for a call of its own, so cohorts go in batches.
    order = np.argsort([len(panel) for panel in panels], kind="stable")
    count = max(_FEWEST_BATCHES, sum(panel.values.size for panel in panels) // _BATCH_POINTS)
    batches = [[panels[at] for at in own] for own in np.array_split(order, min(count, len(order)))]
    fitted = list(chain(*spread("fit cohorts", partial(_learn_vars, template, h), batches)))
    return [fitted[at] for at in np.argsort(order)]


def _learn_vars(template: VAR, h: int, panels: list[Panel]) -> list[VAR]:
    blank = clone(template)
    models = [copy(blank) for _ in panels]
    fit_vars(models, panels, h)
    for model, panel in zip(models, panels, strict=True):
        model._remember(panel)
        model.h_, model.pools_ = h, {}
    return models


def _learn(template: Forecaster, h: int, panel: Panel) -> Forecaster:
    """A forecaster with cohorts of its own gets fewer where the user could not know the size."""
    counts = {key: n for key, n in template.get_params().items() if key.endswith("n_clusters")}
    fewer = {key: min(int(n), len(panel)) for key, n in counts.items() if isinstance(n, Integral)}
    return clone(template).set_params(**fewer)._learn(panel, h)
