"""The forecasting tasks that both of these experiments, and the benchmark, share."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cohortcast import InputError
from cohortcast.base import Forecaster
from cohortcast.datasets import Dataset, Protocol
from cohortcast.workflow import Settings
from cohortcast.workflow.cells import Inspector, backtest_case


class Task(Settings):
    h: int
    metric: str
    n_windows: int = 1
    drop_last: int = 0
    naive_season: int | None = None
    reference: dict[str, float] = {}  # noqa: RUF012

    @property
    def protocol(self) -> Protocol:
        return Protocol(self.h, self.n_windows)

    def prepare(self, data: Dataset) -> Dataset:
        """Gaps count as zero."""
        panel = data.panel.drop_last(self.drop_last)
        values = np.where(panel.observed, panel.values, 0.0)
        return replace(
            data, panel=replace(panel, values=values, observed=np.ones(len(values), bool))
        )


@cache
def listed_tasks() -> dict[str, Task]:
    listed = yaml.safe_load(Path(__file__).with_name("tasks.yaml").read_text(encoding="utf-8"))
    return {name: Task(**fields) for name, fields in listed.items()}


def task_of(data: Dataset) -> Task:
    """A listed task, or else the data set's own backtest."""
    if data.name in listed_tasks():
        return listed_tasks()[data.name]
    if data.protocol is None:
        raise InputError(f"{data.name} has no default backtest. Choose another data set.")
    metric = "wape" if data.panel.is_aligned else "mase"
    return Task(h=data.protocol.h, n_windows=data.protocol.n_windows, metric=metric)


def attempt(
    model: Forecaster,
    data: Dataset,
    protocol: Protocol,
    metric: str,
    coverage: bool = False,
    inspect: Inspector | None = None,
) -> dict[str, Any]:
    """One backtest's row. `score` repeats the task's own metric."""
    metrics, levels = ([metric, "coverage_80"], [80.0]) if coverage else ([metric], [])
    began = process_time()
    row = backtest_case(model, data, protocol, metrics, levels, inspect)
    return row | {"metric": metric, "score": row[metric], "cpu_seconds": process_time() - began}


def geometric_mean(ratios: Any) -> float:
    return float(np.exp(np.log(ratios).mean()))


def by_task(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row per task, the listed ones first and in their order, and a column per method."""
    table = rows.pivot_table(column, "dataset", "method", aggfunc="last", sort=False)
    listed = [name for name in listed_tasks() if name in table.index]
    return table.loc[listed + [name for name in table.index if name not in listed]]
