"""The tasks of two public benchmarks, and their way of scoring a model."""

from dataclasses import replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cohortcast import InputError, Panel, make_forecaster
from cohortcast.base import Forecaster
from cohortcast.datasets import Protocol
from cohortcast.evaluate.backtest import Backtest, run_backtest
from cohortcast.evaluate.metrics import DECILES, Scored
from cohortcast.evaluate.scoring import mean_changes
from cohortcast.forecast import SeasonalNaive
from cohortcast.panel.windows import window_values
from cohortcast.registry import Description
from cohortcast.workflow import Settings


class Task(Settings):
    """The last `n_windows` windows of `h` steps of each series, or those after `first_cutoff`.

    It has the series with at least `fewest_values` values and the data set's covariates, but for
    those in `without`. The past ones in `as_known` count as known in advance.
    """

    name: str
    benchmark: str
    dataset: str
    h: int
    season: int
    n_windows: int = 1
    first_cutoff: date | None = None
    fewest_values: int = 1
    without: tuple[str, ...] = ()
    as_known: tuple[str, ...] = ()

    def prepare(self, panel: Panel) -> Panel:
        panel = panel.take(
            np.add.reduceat(panel.observed, panel.offsets[:-1]) >= self.fewest_values
        )
        if self.first_cutoff:
            tick = panel.calendar.ticks(pd.DatetimeIndex([self.first_cutoff]))[0]
            last_step = tick // panel.calendar.stride + self.n_windows * self.h
            panel = panel.drop_last(np.maximum(panel.last_steps - last_step, 0))
        if not len(panel):
            raise InputError(f"No series of this {self.dataset} is in {self.name}. Add all of it.")
        if (given := panel.covariates) is None:
            return panel
        kept = [
            replace(column, kind="known") if column.name in self.as_known else column
            for column in given.columns
            if column.name not in self.without
        ]
        return replace(panel, covariates=given.like(kept) if kept else None)


@cache
def listed_tasks() -> dict[str, Task]:
    listed = yaml.safe_load(Path(__file__).with_name("tasks.yaml").read_text(encoding="utf-8"))
    return {
        name: Task(name=name, benchmark=benchmark, **fields)
        for benchmark, tasks in listed.items()
        for name, fields in tasks.items()
    }


def evaluate(
    model: Description | Forecaster,
    panel: Panel,
    task: Task,
    fits: int = 1,
    last_windows: int | None = None,
) -> dict[str, Any]:
    """The scores on a prepared panel: means over the points of a window, then over the windows.

    The windows are split into at most `fits` runs, and the model is fitted before each run.
    """
    model = make_forecaster(model)
    if isinstance(model, SeasonalNaive):
        model.set_params(season=task.season if model.season is None else model.season)
        panel = panel.without_covariates()
    hidden = Protocol(task.h, min(last_windows or task.n_windows, task.n_windows)).hidden
    runs = np.array_split(hidden, min(fits, len(hidden)))
    windows, seconds = [], np.zeros(2)
    for run in runs:
        known = panel.drop_last(run[-1] - task.h)
        backtest = run_backtest(model, known, Protocol(task.h, len(run)), quantiles=DECILES)
        windows += [_window_scores(backtest, at, task.season) for at in range(len(run))]
        seconds += backtest.fit_cpu_seconds, backtest.predict_cpu_seconds
    scores = pd.DataFrame(windows)
    return {
        **scores.drop(columns="unscaled").mean().to_dict(),
        "unscaled": int(scores["unscaled"].max()),
        "windows": len(hidden),
        "fits": len(runs),
        "fit_cpu_seconds": float(seconds[0]),
        "predict_cpu_seconds": float(seconds[1]),
    }


def _window_scores(backtest: Backtest, window: int, season: int) -> dict[str, float]:
    """Each window has its own scales. `unscaled` counts the series that have none."""
    panel, protocol = backtest.targets.without_covariates(), backtest.protocol
    truth = window_values(panel, protocol.hidden[[window]], protocol.h)[:, 0]
    scales = mean_changes(panel.drop_last(protocol.hidden[window]), season)
    seen = ~np.isnan(truth)
    columns = {suffix: values[:, window][seen] for suffix, values in backtest.columns.items()}
    points = Scored(truth[seen], columns[""], np.nonzero(seen)[0], columns)
    loss, own = points.quantile_loss, pd.Series(scales[points.series]).where(lambda s: s > 0)
    inside = (columns["-q-10"] <= points.truth) & (points.truth <= columns["-q-90"])
    return {
        "mase": (points.miss / own).mean(),
        "sql": (loss / own).mean(),
        "wql": pd.Series(loss).mean() / pd.Series(points.truth).abs().mean(),
        "coverage_80": pd.Series(inside).mean(),
        "unscaled": int((~(scales > 0)).sum()),
    }
