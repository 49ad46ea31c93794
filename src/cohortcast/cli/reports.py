"""Gathers what the HTML report shows after each command."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast.base import Clusterer, Forecaster
from cohortcast.cli.console import tell
from cohortcast.cli.inputs import build_models
from cohortcast.cluster import CPAGM
from cohortcast.datasets import Dataset, Protocol
from cohortcast.evaluate.backtest import Backtest, run_backtest, to_frame
from cohortcast.intervals import check_levels
from cohortcast.panel.panel import Panel
from cohortcast.report.html import write_report

_BASELINE = "seasonal-naive"
_DEFAULT_LEVELS = (80, 95)
_FEWEST_TO_GROUP = 20
_ONLY_DESCRIPTIVE = (
    "The model does not split the series into cohorts. Those on this page were formed by cpagm, "
    "only to describe the data."
)


def report_forecast(
    path: Path, dataset: Dataset, model: Forecaster, h: int, levels: Sequence[float] | None
) -> None:
    """The report adds intervals, and a backtest on as much as the history can spare."""
    levels = check_levels(levels or _DEFAULT_LEVELS)
    length = int(np.median(dataset.panel.lengths))
    backtest = None
    with held_fallbacks():
        forecasts = model.predict(h, level=levels)
        if length >= 3:
            tell("Backtesting for the report.")
            protocol = Protocol(min(h, length // 3), int(np.clip(length // (5 * h), 1, 3)))
            backtest = _beside_baseline(
                {model.name: run_backtest(model, dataset.panel, protocol)}, dataset.panel
            )
    _write(path, f"Forecast of {dataset.name}", dataset.panel, model, backtest, forecasts)


def report_backtest(path: Path, dataset: Dataset, runs: Mapping[str, Backtest]) -> None:
    model = next(iter(runs.values())).model
    backtest = _beside_baseline(runs, dataset.panel)
    _write(path, f"Backtest on {dataset.name}", dataset.panel, model, backtest)


def report_cohorts(path: Path, dataset: Dataset, clusterer: Clusterer) -> None:
    title, labels = f"Cohorts of {dataset.name}", clusterer.labels_
    write_report(path, dataset.panel, title=title, labels=labels, model_name=clusterer.name)
    tell(f"Wrote {path}.")


def _is_total(model: Forecaster) -> bool:
    return type(model)._targets is not Forecaster._targets


def _beside_baseline(runs: Mapping[str, Backtest], panel: Panel) -> pd.DataFrame:
    first = next(iter(runs.values()))
    if _BASELINE not in runs:
        [baseline] = build_models([_BASELINE], {}, _is_total(first.model))
        with held_fallbacks():
            runs = {**runs, _BASELINE: run_backtest(baseline, panel, first.protocol)}
    return to_frame(runs)


def _write(
    path: Path,
    title: str,
    panel: Panel,
    model: Any,
    backtest: pd.DataFrame | None,
    forecasts: pd.DataFrame | None = None,
) -> None:
    labels = getattr(model, "labels_", getattr(getattr(model, "clusterer_", None), "labels_", None))
    if _is_total(model) and model.clusterer is None:
        labels = None
    if labels is not None and len(model.ids_) < len(panel):
        # The backtest left out the series that were too short.
        panel = panel.take(panel.positions_in(model.ids_) >= 0)
    notes = [model.explain()] if hasattr(model, "explain") else []
    if (labels is None or np.ptp(labels) == 0) and len(panel) >= _FEWEST_TO_GROUP:
        with held_fallbacks():
            labels = CPAGM().fit(panel).labels_
        notes.append(_ONLY_DESCRIPTIVE)
    write_report(
        path,
        panel,
        title=title,
        labels=labels,
        forecasts=forecasts,
        backtest=backtest,
        model_name=model.name,
        explanation="\n".join(notes) or None,
    )
    tell(f"Wrote {path}.")
