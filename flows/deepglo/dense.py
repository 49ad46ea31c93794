"""DeepGLO's rows in Cluster-and-Conquer's tables for PEMS07 and ECG."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from cohortcast.datasets.min_max import min_max_scaled
from cohortcast.report.exhibits import Table
from cohortcast.workflow import Settings, Study
from flows.deepglo.rolling import Models, budget_text, within

METRICS = ("mae", "rmse", "mape", "wape", "smape")


class Dense(Settings):
    """The sets in `min_max` are scaled per series by their training range, and scored that way."""

    datasets: list[str]
    min_max: list[str]
    budget: dict[str, Any]
    models: Models


def run(study: Study, settings: Dense) -> None:
    for data in map(study.data, settings.datasets):
        protocol, unit = data.protocols["cluster-and-conquer"], "original"
        if data.name in settings.min_max:
            scaled = min_max_scaled(data.panel, protocol.held_out, per_series=True)
            data, unit = replace(data, panel=scaled), "min-max per series"
        models, budget = within(settings.budget, settings.models), budget_text(settings.budget)
        study.backtest(data, models, protocol, METRICS, unit=unit, budget=budget)


def present(rows: pd.DataFrame) -> Iterator[Table]:
    caption = f"DeepGLO on PEMS07 and ECG, with {rows['budget'].iloc[0]}"
    yield Table("scores", caption, rows[["dataset", "complete", "unit", "method", *METRICS]])
