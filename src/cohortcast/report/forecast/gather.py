"""Gathers what the HTML report shows of a fitted model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.files import PathLike
from cohortcast.base import Clusterer, Forecaster
from cohortcast.cluster import CPAGM
from cohortcast.datasets import Protocol
from cohortcast.evaluate.backtest import Backtest, run_backtest, to_frame
from cohortcast.evaluate.cutoffs import shares_calendar
from cohortcast.forecast import Auto
from cohortcast.panel.convert import PanelLike
from cohortcast.panel.frames import as_pandas
from cohortcast.panel.panel import Panel
from cohortcast.registry import make_forecaster
from cohortcast.report.forecast.html import write_page
from cohortcast.report.forecast.timeline import BASELINE

LEVELS = (80, 95)
_FEWEST_TO_GROUP = 20
_ONLY_DESCRIPTIVE = (
    "The model does not split the series into cohorts. Those on this page were formed by cpagm, "
    "only to describe the data."
)


def write_report(
    path: PathLike,
    model: Forecaster | Clusterer,
    data: PanelLike | None = None,
    *,
    forecasts: pd.DataFrame | None = None,
    backtest: pd.DataFrame | None = None,
    title: str | None = None,
) -> None:
    """Write one HTML file about a fitted model: its forecasts, its accuracy and its cohorts.

    `data` defaults to what a forecaster was fitted on; a clusterer needs it. `forecasts` and
    `backtest` are what `predict` and `cohortcast.backtest` returned. What is not given is made:
    forecasts with 80% and 95% intervals, and a backtest on as much as the history can spare. With
    `backtest` alone, the page has no forecast.
    """
    model._require_fitted()
    if data is None and not hasattr(model, "history_"):
        raise InputError(f"{model.name} keeps no data. Pass the data that it was fitted on.")
    panel = model.history_ if data is None else model._as_fitted(data)
    if isinstance(model, Clusterer):
        cohorts = model._place(panel)
        write_page(path, panel, title=title or "Cohorts", labels=cohorts, model_name=model.name)
        return
    forecasts, backtest = as_pandas(forecasts), as_pandas(backtest)
    if backtest is None:
        with held_fallbacks():
            if forecasts is None:
                forecasts = as_pandas(model.predict(history=data, level=LEVELS))
            backtest = _brief_backtest(
                model, panel, int(forecasts.groupby("unique_id").size().max())
            )
    panel, labels, notes = _cohorts_and_notes(model, panel)
    write_page(
        path,
        panel,
        title=title or ("Backtest" if forecasts is None else "Forecast"),
        labels=labels,
        forecasts=forecasts,
        backtest=backtest,
        model_name=model.name,
        explanation="\n".join(notes) or None,
        adjustments=model.adjustments()
        if isinstance(model, Auto) and hasattr(model, "history_")
        else None,
    )


def beside_baseline(runs: Mapping[str, Backtest], panel: Panel) -> pd.DataFrame:
    """The backtests as one frame, with seasonal naive among them."""
    first = next(iter(runs.values()))
    if BASELINE not in runs:
        baseline = make_forecaster(BASELINE)
        if first.model.tags.total:
            baseline = make_forecaster("total", forecaster=BASELINE, alias=BASELINE)
        with held_fallbacks():
            runs = {
                **runs,
                BASELINE: run_backtest(baseline, panel.without_covariates(), first.protocol),
            }
    return to_frame(runs)


def _brief_backtest(model: Forecaster, panel: Panel, h: int) -> pd.DataFrame | None:
    length = int(np.median(panel.lengths))
    if length < 3:
        return None
    protocol = Protocol(min(h, length // 3), int(np.clip(length // (5 * h), 1, 3)))
    # By date nothing leaks, but only the series that run at the first cutoff are tested.
    last = panel.last_steps.max()
    running = (panel.last_steps == last) & (panel.lengths > protocol.held_out)
    protocol = replace(protocol, by_date=bool(shares_calendar(panel) and running.mean() >= 0.5))
    return beside_baseline({model.name: run_backtest(model, panel, protocol)}, panel)


def _cohorts_and_notes(model: Any, panel: Panel) -> tuple[Panel, np.ndarray | None, list[str]]:
    grouper = model if hasattr(model, "labels_") else getattr(model, "clusterer_", None)
    labels = None
    if grouper is not None and not (model.tags.total and model.clusterer is None):
        # A backtest leaves out the series that are too short.
        panel = panel.take(panel.positions_in(model.ids_) >= 0)
        labels = grouper.labels_[panel.positions_in(model.ids_)]
    notes = [model.explain()] if hasattr(model, "explain") else []
    if (labels is None or np.ptp(labels) == 0) and len(panel) >= _FEWEST_TO_GROUP:
        with held_fallbacks():
            labels = CPAGM().fit(panel.without_covariates()).labels_
        notes.append(_ONLY_DESCRIPTIVE)
    return panel, labels, notes
