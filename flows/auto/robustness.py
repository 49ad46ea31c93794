"""What each mishap costs `auto` and its peers on real series."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast.base import Forecaster
from cohortcast.datasets import DataList, Dataset, Protocol
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.significance import paired_change
from cohortcast.forecast.auto.validation import some_series
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)
from cohortcast.workflow import Case, Ranking, Settings, Study

from .comparison import PEERS, build
from .mishaps import CLEAN, MISHAPS, TYPO, scaled_error, spoil, usual_changes
from .tasks import task_of

_MOST_RISE = 0.1


class Robustness(Settings):
    """Each trial draws `series` series and keeps their last `points`. Peers run on the first."""

    datasets: DataList
    methods: list[Literal["auto", "naive", "ets", "lightgbm", "chronos"]]
    series: int = Field(ge=10)
    points: PositiveInt
    trials: PositiveInt


def run(study: Study, settings: Robustness) -> None:
    for whole in study.datasets(settings.datasets):
        task = task_of(whole)
        panel = task.prepare(whole).panel.keep_last(settings.points + task.h)
        panel = panel.take(panel.lengths > task.h + 5)
        for trial, seed in enumerate(study.seeds(settings.trials)):
            drawn = some_series(panel, settings.series, np.random.default_rng(seed))
            data = replace(whole, panel=drawn)
            for method in (method for method in settings.methods if method == "auto" or not trial):
                common = {
                    "model": build(method, task, seed),
                    "data": data,
                    "h": task.h,
                    "seed": seed,
                }
                labels = [{"mishap": mishap, "trial": trial} for mishap in (CLEAN, *MISHAPS)]
                study.measure(
                    [
                        Case(endure, method, common | {"mishap": own["mishap"]}, own, data)
                        for own in labels
                    ]
                )


def endure(model: Forecaster, data: Dataset, h: int, seed: int, mishap: str) -> dict[str, float]:
    """The mean absolute error, each series' over its usual change without the mishap."""
    panel, units = spoil(data.panel, h, mishap, np.random.default_rng([seed, 1]))
    forecasts = run_backtest(model, panel, Protocol(h, by_date=False)).columns[""]
    scales = units * usual_changes(data.panel.drop_last(h))
    return {"scaled_error": scaled_error(forecasts, panel, scales)}


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rises = _rises(rows)
    first = rises.xs(0, level="trial")
    table = first.groupby("method", sort=False).agg(lambda own: np.exp(np.log(own).mean())).T
    table = table.rename(columns=PEERS).rename_axis(index="mishap", columns=None)
    caption = "The error with the mishap over the error without it: geometric mean of the tasks"
    yield Table("rises", caption, table.round(2).reset_index())
    yield Figure("rises", caption, partial(_draw, table))
    errors = rows[(rows["trial"] == 0) & (rows["mishap"] == CLEAN)]
    errors = errors.pivot_table("scaled_error", "dataset", "method", sort=False).rename(
        columns=PEERS
    )
    yield Table(
        "clean", "The scaled error without a mishap, on the same series", errors.reset_index()
    )
    if "auto" in first.index.unique("method"):
        for mishap, ratios in _by_trial(rises).items():
            rise = paired_change(ratios, 1.0, "trials")
            claim = f"With a {mishap} in a tenth of the series, auto's error rises by under 10%"
            yield Verdict(
                claim.replace("a item", "an item"),
                outcome_of(rise.below(_MOST_RISE)),
                f"{rise:+.1%}.",
                rise,
                threshold=_MOST_RISE,
            )


def headline(rows: pd.DataFrame) -> dict[str, float]:
    first = _rises(rows).xs(0, level="trial")[TYPO]
    means = first.groupby("method", sort=False).agg(lambda own: np.exp(np.log(own).mean()))
    return {f"typo_{method}": round(float(ratio), 2) for method, ratio in means.head(4).items()}


RANKINGS = (Ranking("scaled_error", within=("dataset", "mishap")),)


def _rises(rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["method", "dataset", "trial"]
    errors = rows.pivot_table("scaled_error", keys, "mishap", sort=False)
    return errors.drop(columns=CLEAN).div(errors[CLEAN], axis=0)


def _by_trial(rises: pd.DataFrame) -> pd.DataFrame:
    return np.exp(np.log(rises.xs("auto", level="method")).groupby("trial").mean())


def _draw(table: pd.DataFrame) -> Any:
    figure, axes = new_figure(size=(8, 3.4))
    for at, (method, ratios) in enumerate(table.items()):
        places = np.arange(len(table)) + 0.8 * (at + 0.5) / table.shape[1] - 0.4
        axes.barh(places, ratios - 1, 0.8 / table.shape[1], left=1, label=method)
    axes.set_yticks(range(len(table)), table.index)
    axes.set_xscale("log")
    axes.set_xticks([1, 2, 5, 10], ["1", "2", "5", "10"])
    axes.minorticks_off()
    axes.set_xlabel("Error with the mishap, over the error without")
    axes.invert_yaxis()
    axes.legend(frameon=False)
    return figure
