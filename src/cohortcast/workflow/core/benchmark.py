"""The plainest experiment: several models on the same data, with their scores side by side."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from cohortcast.base import Forecaster
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.backtest import Backtest
from cohortcast.evaluate.metrics import METRICS
from cohortcast.evaluate.scoring import DEFAULT_METRICS
from cohortcast.registry import Description, make_forecaster
from cohortcast.report.experiment.exhibits import Exhibit, Figure, Table, new_figure
from cohortcast.workflow.core.cells import Row
from cohortcast.workflow.core.experiment import Experiment, Job, Ranking, Settings
from cohortcast.workflow.core.launch import launch
from cohortcast.workflow.core.study import Study

_MOST_FIGURES = 4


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
    """Backtest as a Prefect flow. MLflow gets a run and a fitted model for each of the rows.

    Parameters
    ----------
    dataset : Dataset
        The series, with a name.
    models : mapping
        A forecaster, or its description, for each label.
    protocol : Protocol
        The horizon and the windows.
    metrics : sequence of str
        The scores. MLflow ranks the models by each, and the first is the main one.
    level : sequence of float, optional
        Intervals to forecast, in percent.
    scheduler : str, optional
        The address of a Dask cluster to run on.

    Returns
    -------
    DataFrame
        A result row per model.
    """
    return track_backtests(dataset, models, protocol, metrics, level, scheduler)[0]


def track_backtests(
    dataset: Dataset,
    models: Mapping[str, Forecaster | Description],
    protocol: Protocol,
    metrics: Sequence[str],
    level: Sequence[float],
    scheduler: str | None,
    *,
    quantiles: Sequence[float] = (),
    file: Path | None = None,
    keep: bool = False,
) -> tuple[pd.DataFrame, dict[str, Backtest]]:
    """The rows and, with `keep`, the backtests that finished. `file` is where the data is from."""
    kept: dict[str, Backtest] = {}

    # A checkpoint holds no forecasts, and a case with a local function has none.
    def hold(label: str, backtest: Backtest) -> Row:
        kept[label] = backtest
        return {}

    def run(study: Study, _: _Backtest) -> None:
        data = study.data(dataset)
        for label, model in built.items():
            inspect = partial(hold, label) if keep else None
            study.backtest(data, {label: model}, protocol, metrics, level, inspect, True, quantiles)

    built = {label: make_forecaster(model) for label, model in models.items()}
    rankings = tuple(Ranking(name) for name in metrics if name in METRICS)
    title = f"Backtest on {dataset.name}"
    experiment = Experiment("backtest", title, _Backtest, run, show_scores, rankings, best_scores)
    settings = _Backtest(dataset=dataset.name, models=list(models))
    return launch(Job(experiment, settings, data_file=file), True, scheduler), kept


def best_scores(rows: pd.DataFrame) -> dict[str, float]:
    """The lowest of each score. Over several data sets, it is the lowest geometric mean."""
    means = _over_datasets(rows)
    return {f"best_{name}": means[name].min() for name in list(means)[:_MOST_FIGURES]}


def _over_datasets(rows: pd.DataFrame) -> pd.DataFrame:
    """Each method's scores. One that lacks a data set has none, as its mean is not comparable."""
    scores = [name for name in rows if name in METRICS]
    each = rows.groupby(["method", "dataset"], sort=False)[scores].mean()
    count = rows["dataset"].nunique()
    roots = (each ** (1 / count)).groupby("method", sort=False)
    return roots.prod(min_count=count).dropna(how="all")


def show_scores(rows: pd.DataFrame) -> Iterator[Exhibit]:
    """A table of all scores, and a bar chart of the first."""
    scores = [name for name in rows if name in METRICS or name.startswith("coverage_")]
    names = rows["dataset"].where(rows["complete"], rows["dataset"] + " (partial)")
    rows = rows.assign(dataset=names)
    status = ["status"] if (rows["status"] == "failed").any() else []
    table = rows.reindex(columns=["dataset", "method", *status, *scores, "fit_seconds"])
    yield Table("scores", "Scores on the test windows", table)
    if rows["dataset"].nunique() > 1 and len(means := _over_datasets(rows)):
        yield Table("overall", "Geometric means over the data sets", means.reset_index())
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
