"""The forecasting tasks that both of these experiments, and the benchmark, share."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cohortcast import InputError
from cohortcast.base import Forecaster
from cohortcast.datasets import Dataset, Protocol
from cohortcast.evaluate.backtest import Backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.workflow import Settings
from cohortcast.workflow.core.cells import Inspector, backtest_case


class Task(Settings):
    h: int
    metric: str
    n_windows: int = 1
    drop_last: int = 0
    naive_season: int | None = None
    sample: int | None = None
    without: tuple[str, ...] = ()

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

    def sampled(self, data: Dataset, most: int | None = None) -> Dataset:
        """The series that the slow peers forecast, or `most` of them. No seed changes them."""
        count = min(self.sample or most or len(data.panel), len(data.panel))
        chosen = np.random.default_rng(0).choice(len(data.panel), count, replace=False)
        return replace(data, panel=data.panel.take(np.sort(chosen)))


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
    also: Sequence[str] = (),
    samples: Mapping[str, np.ndarray] | None = None,
    inspect: Inspector | None = None,
) -> dict[str, Any]:
    """One backtest's row. `score` repeats the task's own metric.

    `also` names further metrics. `samples` maps a prefix to some ids, which are scored apart too.
    """
    metrics = [metric, *also]
    levels = [float(name.removeprefix("coverage_")) for name in also if "coverage_" in name]

    def extras(backtest: Backtest) -> dict[str, Any]:
        found = dict(inspect(backtest)) if inspect else {}
        for prefix, ids in (samples or {}).items():
            scores = score_backtest(_only(backtest, ids), metrics)
            scores["score"] = scores.pop(metric)
            found |= {f"{prefix}_{name}": value for name, value in scores.items()}
        return found

    began = _cpu_seconds()
    row = backtest_case(model, data, protocol, metrics, levels, extras)
    return row | {"metric": metric, "score": row[metric], "cpu_seconds": _cpu_seconds() - began}


def _only(backtest: Backtest, ids: np.ndarray) -> Backtest:
    kept = backtest.targets.positions_in(ids) >= 0
    columns = {suffix: values[kept] for suffix, values in backtest.columns.items()}
    return replace(backtest, targets=backtest.targets.take(kept), columns=columns)


def _cpu_seconds() -> float:
    """With those of the processes that statsforecast starts."""
    return sum(os.times()[:4])


def geometric_mean(ratios: Any) -> float:
    return float(np.exp(np.log(ratios).mean()))


def by_task(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Means over trials: a row per task, the listed ones first, and a column per method."""
    table = rows.pivot_table(column, "dataset", "method", aggfunc="mean", sort=False)
    listed = [name for name in listed_tasks() if name in table.index]
    return table.loc[listed + [name for name in table.index if name not in listed]]
