"""Fits `cpagm` or `armm` on a panel that stays on disk, by the steps that fit them in memory.

The workers read the series. They return statistics, labels and coefficients, and never a value.
A fit gives a `PartModel`, which forecasts any one part and holds nothing per series.
"""

from collections.abc import Callable
from copy import copy
from functools import partial

import numpy as np
import pandas as pd
from sklearn.base import clone

from cohortcast._runtime.errors import InputError, check_choice
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast.base import Forecaster
from cohortcast.cluster.cpagm import CPAGM
from cohortcast.cluster.labels import members_of
from cohortcast.forecast.armm import ARMM
from cohortcast.forecast.parted_pooled import fit_cohorts
from cohortcast.forecast.per_cohort import PerCohort
from cohortcast.forecast.pooled_ar import PooledAR
from cohortcast.linear.autocovariance import Moments, moments
from cohortcast.linear.scaling import series_scales
from cohortcast.linear.solve import LOSSES
from cohortcast.panel.lags import resolve_lags
from cohortcast.panel.parts import Part, PartedPanel, Selection

# A part -> its forecasts, as `predict` gives them, and the cohort of each of its series.
PartModel = Callable[[Part], tuple[pd.DataFrame, np.ndarray]]


def parted_fit(model: Forecaster) -> Callable[[PartedPanel, int], PartModel]:
    """The function that fits this model on parts, for a horizon."""
    if isinstance(model, ARMM):
        return partial(_fit_armm, clone(model))
    if isinstance(model, PerCohort):
        clusterer, forecaster = model.clusterer, model.forecaster
        if isinstance(clusterer, CPAGM) and isinstance(forecaster, PooledAR):
            if clusterer.regressor is not None or forecaster.regressor is not None:
                raise InputError("A regressor needs all its rows in memory. Leave it out.")
            check_choice("loss", forecaster.loss, LOSSES)
            check_choice("value of intercept", forecaster.intercept, (True, False))
            return partial(_fit_cpagm, clone(model))
    raise InputError(
        f"{model.name} needs all series in memory, so it cannot forecast a folder. "
        "Use cpagm or armm, or join the parts into one file."
    )


def _fit_armm(model: ARMM, data: PartedPanel, h: int) -> PartModel:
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
    panel = part.panel()
    return model.predict(h, panel), model._cohorts(panel)


def _fit_cpagm(model: PerCohort, data: PartedPanel, h: int) -> PartModel:
    clusterer, template = clone(model.clusterer), clone(model.forecaster)
    clusterer.lags_ = resolve_lags(clusterer.lags, data.outline)
    sample = data.select(clusterer._sample(data.lengths))
    [clusterer] = spread("search", partial(_search, clusterer, len(data.lengths), h), [sample])
    nearest = spread("assign", partial(_nearest, clusterer), data.parts)
    labels = clusterer._settle(*map(np.concatenate, zip(*nearest, strict=True)))
    spread("label parts", _store_labels, data.beside(labels))
    model.clusterer_, model.forecasters_ = clusterer, {**fit_cohorts(template, data, labels, h)}
    return partial(_forecast_cpagm, model, h)


def _search(clusterer: CPAGM, series: int, h: int, sample: Selection) -> CPAGM:
    clusterer._fit_sample(sample.panel(), series, h)
    return clusterer


def _nearest(clusterer: CPAGM, part: Part) -> tuple[np.ndarray, np.ndarray]:
    return clusterer._nearest(part.panel())


def _store_labels(share: tuple[Part, np.ndarray]) -> None:
    share[0].store("labels", share[1])


def _forecast_cpagm(shared: PerCohort, h: int, part: Part) -> tuple[pd.DataFrame, np.ndarray]:
    """Give a copy of the model what it would have learnt of this part's series in memory."""
    panel, labels, model = part.panel(), np.array(part.load("labels")), copy(shared)
    model.clusterer_, model.forecasters_ = copy(shared.clusterer_), {}
    model.clusterer_.labels_ = labels
    model.clusterer_._remember(panel)
    model._remember(panel)
    for cohort, members in members_of(labels).items():
        own = model.forecasters_[cohort] = copy(shared.forecasters_[cohort])
        assert isinstance(own, PooledAR)
        bounds = panel.offsets[members], panel.offsets[members + 1]
        own.centre_, own.spread_ = series_scales(panel.values, *bounds, own.scale_)
        own.ids_ = panel.ids[members]
    return model.predict(h, panel), labels
