"""The forecasting tasks that these experiments, and the benchmark, share."""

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
from cohortcast.datasets.catalogue import GROUPS
from cohortcast.evaluate.backtest import Backtest
from cohortcast.evaluate.cutoffs import shares_calendar
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.workflow import Settings
from cohortcast.workflow.core.cells import Inspector, backtest_case

CORPUS = GROUPS["corpus"]
# Chronos-2 has 11 times our error on these films' first weeks, which would flatter every mean.
CHRONOS_FAILS = "box_office"
_SLOW_FORECASTS = 60  # Of all series and windows of a corpus panel, for a peer that fits each.


class Task(Settings):
    """The slow peers forecast `sample` series, and Chronos-2 `few`. `without` are not run."""

    h: int
    metric: str
    n_windows: int = 1
    season: int | None = None
    by_date: bool = False
    zero_gaps: bool = False
    drop_last: int = 0
    naive_season: int | None = None
    sample: int | None = None
    few: int | None = None
    without: tuple[str, ...] = ()

    @property
    def protocol(self) -> Protocol:
        return Protocol(self.h, self.n_windows, season=self.season, by_date=self.by_date)

    def prepare(self, data: Dataset) -> Dataset:
        panel = data.panel.drop_last(self.drop_last)
        if self.zero_gaps:
            values = np.where(panel.observed, panel.values, 0.0)
            panel = replace(panel, values=values, observed=np.ones(len(values), bool))
        return replace(data, panel=panel)

    def sampled(self, data: Dataset, most: int | None) -> Dataset:
        """At most `most` series, with the panel's last date. No seed changes them."""
        panel = data.panel
        if most is None or most >= len(panel):
            return data
        panel = panel.take(panel.last_steps == panel.last_steps.max()) if self.by_date else panel
        chosen = np.random.default_rng(0).choice(len(panel), min(most, len(panel)), replace=False)
        return replace(data, panel=panel.take(np.sort(chosen)))


@cache
def _listed() -> dict[str, Any]:
    return yaml.safe_load(Path(__file__).with_name("tasks.yaml").read_text(encoding="utf-8"))


@cache
def listed_tasks() -> dict[str, Task]:
    return {name: Task(zero_gaps=True, **fields) for name, fields in _listed()["tasks"].items()}


def design_half() -> list[str]:
    """The panels of the corpus on which `tiny`'s design was chosen."""
    return _listed()["design"]


def task_of(data: Dataset) -> Task:
    """A listed task, or else the data set's own backtest, by date if most series end together."""
    if data.name in listed_tasks():
        return listed_tasks()[data.name]
    if (own := data.protocol) is None:
        raise InputError(f"{data.name} has no default backtest. Choose another data set.")
    panel = data.panel
    together = np.mean(panel.last_steps > panel.last_steps.max() - own.h) > 0.5
    task = Task(
        h=own.h,
        n_windows=own.n_windows,
        metric=own.metric or ("wape" if panel.is_aligned else "mase"),
        season=own.season,
        naive_season=own.season,
        by_date=bool(together and shares_calendar(panel)) if own.by_date is None else own.by_date,
    )
    if data.name not in CORPUS:
        return task
    limits = {"sample": max(3, _SLOW_FORECASTS // own.n_windows), "few": len(panel)}
    without = ("theta", "pretrained", *_listed()["without"].get(data.name, ()))
    return task.model_copy(update=limits | {"without": without})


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
    """Means over trials: a row per task, the corpus first, and a column per method."""
    table = rows.pivot_table(column, "dataset", "method", aggfunc="mean", sort=False)
    listed = [name for name in (*CORPUS, *listed_tasks()) if name in table.index]
    return table.loc[listed + [name for name in table.index if name not in listed]]
