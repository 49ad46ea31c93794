"""What each mishap costs `auto` and its peers on real series."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast.base import Forecaster
from cohortcast.datasets import Dataset, Protocol
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.significance import paired_change
from cohortcast.forecast.auto.validation import some_series
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY
from cohortcast.panel.windows import window_values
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
from .tasks import task_of

CLEAN, TYPO = "none", "value 100 times too large"
_MOST_RISE = 0.1

# (points before the test, a season, a year, random) -> the stretch that is hit, and its factor
Mishap = Callable[[int, int, int, np.random.Generator], tuple[slice, float]]


def _one_of_the_last_five(factor: float) -> Mishap:
    def mishap(known: int, season: int, year: int, rng: np.random.Generator) -> tuple[slice, float]:
        at = max(known - 1 - int(rng.integers(5)), 0)
        return slice(at, at + 1), factor

    return mishap


def _lately(known: int, season: int, year: int) -> int:
    """Three weeks of daily data, and else eight months or their like."""
    return max(known - (3 * season if year > 52 else max(4, 2 * year // 3)), 1)


MISHAPS: dict[str, Mishap] = {
    TYPO: _one_of_the_last_five(100),
    "value 100 times too small": _one_of_the_last_five(0.01),
    "level tripled": lambda known, season, year, _: (slice(_lately(known, season, year), None), 3),
    "item stopped": lambda known, season, year, _: (slice(_lately(known, season, year), None), 0),
    "slump that ended": lambda known, _, year, __: (
        slice(max(known - year, 0), max(known - year + max(year // 4, 1), 0)),
        0.1,
    ),
}


class Robustness(Settings):
    """Each trial draws `series` series and keeps their last `points`. Peers run on the first."""

    datasets: list[str]
    methods: list[Literal["auto", "naive", "ets", "lightgbm", "chronos"]]
    series: int = Field(ge=10)
    points: PositiveInt
    trials: PositiveInt


def run(study: Study, settings: Robustness) -> None:
    for name in settings.datasets:
        whole = study.data(name)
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
    clean, protocol = data.panel, Protocol(h)
    panel, units = spoil(clean, h, mishap, np.random.default_rng([seed, 1]))
    errors = np.abs(
        run_backtest(model, panel, protocol).columns[""] - window_values(panel, protocol.hidden, h)
    )
    known, season = clean.drop_last(h), clean.calendar.season
    changes = [
        np.abs(x[season:] - x[:-season]) if len(x) > season else np.abs(np.diff(x))
        for x in map(known.series, range(len(known)))
    ]
    scales = units * np.array([own.mean() for own in changes])
    return {
        "scaled_error": float((errors.mean(axis=(1, 2))[scales > 0] / scales[scales > 0]).mean())
    }


def spoil(panel: Panel, h: int, mishap: str, rng: np.random.Generator) -> tuple[Panel, np.ndarray]:
    """The panel with a tenth of its series hit, and by what factor each one's future has grown."""
    values, units, season = panel.values.copy(), np.ones(len(panel)), panel.calendar.season
    year = 52 * season if panel.calendar.duration == DAY else max(panel.calendar.seasons, default=1)
    for i in rng.permutation(len(panel))[: len(panel) // 10] if mishap != CLEAN else ():
        stretch, factor = MISHAPS[mishap](panel.lengths[i] - h, season, year, rng)
        values[panel.offsets[i] : panel.offsets[i + 1]][stretch] *= factor
        units[i] = max(factor, 1) if stretch.stop is None else 1
    return panel.with_values(values), units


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
            rise = paired_change(ratios, 1.0)
            claim = f"With a {mishap} in a tenth of the series, auto's error rises by under 10%"
            yield Verdict(
                claim.replace("a item", "an item"),
                outcome_of(rise.below(_MOST_RISE)),
                f"{rise:+.1%}.",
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
