"""The plainest experiment: several models on the same data, with their scores side by side."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from cohortcast.base import Forecaster
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.metrics import METRICS
from cohortcast.evaluate.scoring import DEFAULT_METRICS
from cohortcast.registry import Description
from cohortcast.report.exhibits import Exhibit, Figure, Table, new_figure
from cohortcast.workflow.experiment import Experiment, Settings
from cohortcast.workflow.launch import run_experiment
from cohortcast.workflow.study import Study


class _Backtest(Settings):
    dataset: str
    models: list[str]


def tracked_backtest(
    dataset: Dataset,
    models: Mapping[str, Forecaster | Description],
    protocol: Protocol,
    metrics: Sequence[str] = DEFAULT_METRICS,
    level: Sequence[float] = (),
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Backtest as a Prefect flow. MLflow gets a run and a fitted model for each of the rows."""

    def run(study: Study, _: _Backtest) -> None:
        study.backtest(study.data(dataset), models, protocol, metrics, level, log_models=True)

    experiment = Experiment("backtest", f"Backtest on {dataset.name}", _Backtest, run, show_scores)
    settings = _Backtest(dataset=dataset.name, models=list(models))
    return run_experiment(experiment, settings, scheduler=scheduler)


def show_scores(rows: pd.DataFrame) -> Iterator[Exhibit]:
    """A table of all scores, and a bar chart of the first."""
    scores = [name for name in rows if name in METRICS or name.startswith("coverage_")]
    names = rows["dataset"].where(rows["complete"], rows["dataset"] + " (partial)")
    rows = rows.assign(dataset=names)
    status = ["status"] if (rows["status"] == "failed").any() else []
    table = rows.reindex(columns=["dataset", "method", *status, *scores, "fit_seconds"])
    yield Table("scores", "Scores on the test windows", table)
    if scores:
        caption = f"{scores[0].upper()} by method; lower is better"
        yield Figure("scores", caption, partial(_draw_bars, rows, scores[0]))


def _draw_bars(rows: pd.DataFrame, score: str) -> Any:
    groups = rows.groupby("dataset", sort=False)
    columns = min(3, len(groups))
    figure, axes = new_figure(-(-len(groups) // columns), columns, squeeze=False, sharey=True)
    for panel, (name, group) in zip(axes.flat, groups, strict=False):
        # Matplotlib would read text between dollar signs as a formula.
        bars = panel.barh(group["method"].str.replace("$", r"\$"), group[score].fillna(0))
        panel.bar_label(bars, group[score].map("{:.3g}".format).replace("nan", "failed"), padding=3)
        panel.set_title(name, parse_math=False)
        panel.set_xlabel(score.upper())
        panel.margins(x=0.2)
        panel.locator_params("x", nbins=4)
    for panel in axes.flat[len(groups) :]:
        panel.set_visible(False)
    axes[0, 0].invert_yaxis()
    return figure
