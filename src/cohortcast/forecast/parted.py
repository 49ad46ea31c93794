"""Fits `auto`, `cpagm` or `armm` on a panel that stays on disk, as they are fitted in memory.

The workers read the series. They return statistics, labels and models, and never a value. A fit
gives a `PartModel`, which forecasts any one part.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from cohortcast._runtime.errors import InputError, name_some, warn
from cohortcast._runtime.fallbacks import held_fallbacks, reported_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast.base import Forecaster, forecast_frame
from cohortcast.cluster.cpagm import CPAGM
from cohortcast.forecast.auto.model import Auto
from cohortcast.forecast.autoregressive.armm import ARMM
from cohortcast.forecast.autoregressive.pooled_ar import PooledAR, fit_pools
from cohortcast.forecast.autoregressive.pools import PoolsOnDisk
from cohortcast.forecast.compose.per_cohort import PerCohort, by_cohort
from cohortcast.linear.moments.autocovariance import Moments, moments
from cohortcast.panel.io.parts import Part, PartedPanel, Selection
from cohortcast.panel.lags import resolve_lags
from cohortcast.panel.windows import NOTHING_HIDDEN

# A part -> its forecasts, as `predict` gives them, and the cohort of each of its series.
PartModel = Callable[[Part], tuple[pd.DataFrame, np.ndarray]]


@dataclass(frozen=True)
class Extras:
    """What `predict` takes besides the horizon. Over a folder, only `auto` does."""

    level: Any = None
    quantiles: Any = None
    future: Any = None


def parted_fit(model: Forecaster, extras: Extras) -> Callable[[PartedPanel, int], PartModel]:
    """The function that fits this model on parts, for a horizon."""
    if isinstance(model, Auto):
        model._check()
        return partial(_fit_auto, clone(model), extras)
    if any(extra is not None for extra in vars(extras).values()):
        raise InputError(
            f"Over a folder, {model.name} has no intervals and takes no plan. Use the model auto."
        )
    if isinstance(model, ARMM):
        return partial(_fit_armm, clone(model))
    if isinstance(model, PerCohort):
        clusterer, forecaster = model.clusterer, model.forecaster
        if isinstance(clusterer, CPAGM) and isinstance(forecaster, PooledAR):
            if clusterer.regressor is not None or forecaster.regressor is not None:
                raise InputError("A regressor needs all its rows in memory. Leave it out.")
            forecaster._check()
            return partial(_fit_cpagm, clone(model))
    raise InputError(
        f"{model.name} needs all series in memory, so it cannot forecast a folder. "
        "Use auto, cpagm or armm, or join the parts into one file."
    )


def _fit_auto(model: Auto, extras: Extras, data: PartedPanel, h: int) -> PartModel:
    """One worker learns from a sample, as `auto` does in memory."""
    count = min(model._sample_size(data.lengths), len(data.lengths))
    sample = data.select(np.sort(model._rng().choice(len(data.lengths), count, replace=False)))
    [fitted] = spread("fit", partial(_learn, model, h), [sample])
    return partial(_forecast_auto, fitted, h, extras)


def _learn(model: Auto, h: int, sample: Selection) -> Auto:
    with held_fallbacks():  # Each part warns of its own series.
        return model._learn(sample.panel(), h)


def _forecast_auto(
    model: Auto, h: int, extras: Extras, part: Part
) -> tuple[pd.DataFrame, np.ndarray]:
    panel, future = part.panel(), extras.future
    if future is not None and "unique_id" in future.columns:
        future = future[future["unique_id"].astype(str).isin(panel.ids.astype(str))]
        future = future if len(future) else None
    forecasts = model.predict(h, panel, extras.level, quantiles=extras.quantiles, future=future)
    return forecasts, model._cohorts(panel)


def _warn_of_covariates(model: Forecaster, data: PartedPanel) -> None:
    part = data.parts[0]
    if names := [c.name for c in part.columns if not c.implied] + ["holidays"] * bool(
        part.holidays
    ):
        message = f"Over a folder, {model.name} cannot use {name_some(names)}. The model auto does."
        warn(message)


def _fit_armm(model: ARMM, data: PartedPanel, h: int) -> PartModel:
    _warn_of_covariates(model, data)
    lags = resolve_lags(model.lags, data.outline)
    measure = partial(_moments, model._mixture()._depth(lags))
    shares = zip(*spread("autocovariances", measure, data.parts), strict=True)
    summary = Moments(*map(np.concatenate, shares))
    del shares
    with held_fallbacks():  # The workers meet the same series again, and know their names.
        model._fit_moments(summary, lags, data.outline.ids)
    model.ids_ = model.clusterer_.ids_ = model.clusterer_.labels_ = np.zeros(0, dtype=np.int64)
    return partial(_forecast_armm, model, h)


def _moments(depth: int, part: Part) -> Moments:
    return moments(part.panel(named=False), depth)


def _forecast_armm(model: ARMM, h: int, part: Part) -> tuple[pd.DataFrame, np.ndarray]:
    panel = part.panel().without_covariates()
    with reported_fallbacks():
        points = model._points(panel, NOTHING_HIDDEN, h)
    return forecast_frame(panel, model.name, {"": points}), model._cohorts(panel)


def _fit_cpagm(model: PerCohort, data: PartedPanel, h: int) -> PartModel:
    _warn_of_covariates(model, data)
    clusterer = clone(model.clusterer)
    clusterer.lags_ = resolve_lags(clusterer.lags, data.outline)
    sample = data.select(clusterer._sample(data.lengths))
    [clusterer] = spread("search", partial(_search, clusterer, len(data.lengths), h), [sample])
    nearest = spread("assign", partial(_nearest, clusterer), data.parts)
    labels = clusterer._settle(*map(np.concatenate, zip(*nearest, strict=True)))
    spread("label parts", _store_labels, data.beside(labels))
    pools = PoolsOnDisk(data, labels)
    models = {cohort: clone(model.forecaster) for cohort in pools.members}
    fit_pools(models, pools, h)
    return partial(_forecast_cohorts, model.name, models, h)


def _search(clusterer: CPAGM, series: int, h: int, sample: Selection) -> CPAGM:
    clusterer._fit_sample(sample.panel(), series, h)
    return clusterer


def _nearest(clusterer: CPAGM, part: Part) -> tuple[np.ndarray, np.ndarray]:
    return clusterer._nearest(part.panel())


def _store_labels(share: tuple[Part, np.ndarray]) -> None:
    share[0].store("labels", share[1])


def _forecast_cohorts(
    name: str, models: Mapping[int, PooledAR], h: int, part: Part
) -> tuple[pd.DataFrame, np.ndarray]:
    """The models know no series, so each measures the scales of those that it is given."""
    panel, labels = part.panel().without_covariates(), np.array(part.load("labels"))
    with reported_fallbacks():
        points = by_cohort(
            panel, labels, lambda cohort, own: models[cohort]._points(own, NOTHING_HIDDEN, h)
        )
    return forecast_frame(panel, name, {"": points}), labels
