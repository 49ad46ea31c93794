"""DeepGLO's rows in Cluster-and-Conquer's tables for PEMS07 and ECG."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast.datasets import DataList
from cohortcast.datasets.min_max import min_max_scaled
from cohortcast.datasets.protocol import Protocol
from cohortcast.report.experiment.exhibits import Table, Verdict
from cohortcast.workflow import Experiment, Ranking, Study

from ..paired import change, judge
from ..periods import (
    BACK,
    IN_PAPERS_PERIOD,
    OVER_PERIODS,
    PeriodsBack,
    has_earlier_periods,
    in_papers_period,
    periods_of,
)
from ..rivals import Pairing, pairings, rivals_table
from .cells import LAST, OURS, PRINTED, Contest, Models, WithRivals, within
from .comparisons import finished, for_pairing

METRICS = ("mae", "rmse", "mape", "wape", "smape")
_NAIVE, _LONG_WINDOW = "last value", "dln, level window 24"
_CLAIMS = {
    "the paper's hybrid has a lower MAE than its local network": (PRINTED, "dln"),
    "DeepGLO with our attention has a lower MAE than the last value": (OURS, _NAIVE),
    "a level window of the horizon has a lower MAE than one of 24": ("dln", _LONG_WINDOW),
}


class Dense(WithRivals):
    """The sets in `min_max` are scaled per series by their training range, and scored that way.

    Every `window_step`th window is tested.
    """

    datasets: DataList
    min_max: list[str]
    trials: PositiveInt
    window_step: PositiveInt
    periods_back: PeriodsBack = Field(default=[0])
    budget: dict[str, Any]
    models: Models = Field(min_length=1)


def run(study: Study, settings: Dense) -> None:
    models, rivals = within(settings.budget, settings.models), settings.built_rivals()
    for whole in study.datasets(settings.datasets):
        paper, step = whole.protocol_for("cluster-and-conquer"), settings.window_step
        stride = (paper.step_size or paper.h) * step
        protocol = Protocol(paper.h, (paper.n_windows - 1) // step + 1, stride, by_date=False)
        for data, period in periods_of(whole, paper, settings.periods_back):
            labels = {"unit": "original", "window_step": step, **period}
            if data.name in settings.min_max:
                scaled = min_max_scaled(data.panel, paper.held_out, per_series=True)
                data, labels["unit"] = replace(data, panel=scaled), "min-max per series"
            contest = Contest(data, protocol, METRICS, settings.trials, {LAST: 0})
            contest.run(study, models, **labels)
            contest.run_rivals(study, rivals, **labels)


def present(rows: pd.DataFrame) -> Iterator[Table | Verdict]:
    rows = finished(rows)
    groups = in_papers_period(rows).groupby(["dataset", "unit", "method"], sort=False)
    means = groups[[*METRICS, "steps"]].mean().assign(trials=groups.size())
    caption = f"Mean scores on one test window in {rows['window_step'].iloc[0]}"
    yield Table("scores", f"{caption}, {IN_PAPERS_PERIOD}", means.reset_index())
    found: list[Pairing] = []
    for name, own in for_pairing(rows).groupby("dataset", sort=False):
        found += pairings(str(name), own, PRINTED, METRICS[:3])
        spans = {OVER_PERIODS: own} if has_earlier_periods(own) else {}
        spans[IN_PAPERS_PERIOD] = in_papers_period(own)
        for (claim, pair), (span, part) in product(_CLAIMS.items(), spans.items()):
            if set(pair) <= set(part["method"]):
                yield judge(f"{name}: {claim}, {span}", {"MAE": change(part, "mae", *pair)})
    yield from rivals_table("DeepGLO", found)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    rows = in_papers_period(finished(rows))
    main = rows[rows["method"].isin([OURS, _NAIVE])]
    means = (main if len(main) else rows).groupby(["dataset", "method"], sort=False)["mae"].mean()
    return {f"{'_'.join(key).replace(' ', '_')}_mae": float(x) for key, x in means[:4].items()}


EXPERIMENT = Experiment(
    "deepglo-dense",
    "DeepGLO on PEMS07 and ECG, under Cluster-and-Conquer's protocols",
    Dense,
    run,
    present,
    tuple(Ranking(metric, ("dataset", BACK)) for metric in METRICS[:3]),
    headline,
)
