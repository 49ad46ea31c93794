"""DeepGLO's rows in Cluster-and-Conquer's tables for PEMS07 and ECG."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast.datasets.min_max import min_max_scaled
from cohortcast.datasets.protocol import Protocol
from cohortcast.report.experiment.exhibits import Table, Verdict, outcome_of
from cohortcast.workflow import Experiment, Ranking, Settings, Study

from .cells import LAST, OURS, Contest, Models, within
from .comparisons import by_trial, change, finished

METRICS = ("mae", "rmse", "mape", "wape", "smape")
_NAIVE, _LONG_WINDOW = "last value", "dln, level window 24"
_CLAIMS = {
    "DeepGLO has a lower MAE than the last value": (OURS, _NAIVE),
    "a level window of the horizon has a lower MAE than one of 24": ("dln", _LONG_WINDOW),
}


class Dense(Settings):
    """The sets in `min_max` are scaled per series by their training range, and scored that way.

    Every `window_step`th window is tested.
    """

    datasets: list[str] = Field(min_length=1)
    min_max: list[str]
    trials: PositiveInt
    window_step: PositiveInt
    budget: dict[str, Any]
    models: Models = Field(min_length=1)


def run(study: Study, settings: Dense) -> None:
    for data in map(study.data, settings.datasets):
        whole, unit = data.protocols["cluster-and-conquer"], "original"
        if data.name in settings.min_max:
            scaled = min_max_scaled(data.panel, whole.held_out, per_series=True)
            data, unit = replace(data, panel=scaled), "min-max per series"
        step = settings.window_step
        protocol = Protocol(whole.h, (whole.n_windows - 1) // step + 1, whole.h * step)
        contest = Contest(data, protocol, METRICS, settings.trials, {LAST: 0})
        models = within(settings.budget, settings.models)
        contest.run(study, models, unit=unit, window_step=step)


def present(rows: pd.DataFrame) -> Iterator[Table | Verdict]:
    rows = finished(rows)
    groups = rows.groupby(["dataset", "unit", "method"], sort=False)
    means = groups[[*METRICS, "steps"]].mean().assign(trials=groups.size())
    caption = f"Mean scores on one test window in {rows['window_step'].iloc[0]}"
    yield Table("scores", caption, means.reset_index())
    for name, own in rows.groupby("dataset", sort=False):
        mae = by_trial(own, "mae")
        for claim, pair in _CLAIMS.items():
            if set(pair) <= set(mae):
                effect = change(mae, *pair)
                yield Verdict(f"{name}: {claim}", outcome_of(effect.below()), f"{effect:+.1%}")


def headline(rows: pd.DataFrame) -> dict[str, float]:
    rows = finished(rows)
    main = rows[rows["method"].isin([OURS, _NAIVE])]
    means = (main if len(main) else rows).groupby(["dataset", "method"], sort=False)["mae"].mean()
    return {f"{'_'.join(key).replace(' ', '_')}_mae": float(x) for key, x in means[:4].items()}


EXPERIMENT = Experiment(
    "deepglo-dense",
    "DeepGLO on PEMS07 and ECG, under Cluster-and-Conquer's protocols",
    Dense,
    run,
    present,
    tuple(map(Ranking, METRICS[:3])),
    headline,
)
