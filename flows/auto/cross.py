"""Every linear clusterer with every linear forecaster, on the tasks of the comparison."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from pydantic import PositiveInt

from cohortcast import make_forecaster
from cohortcast.base import Clusterer
from cohortcast.cluster import ShuffledCohorts
from cohortcast.cluster.known import KnownCohorts
from cohortcast.evaluate.backtest import Backtest
from cohortcast.evaluate.significance import paired_change
from cohortcast.forecast import PerCohort
from cohortcast.registry import parameter_names
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)
from cohortcast.workflow import Case, Ranking, Settings, Study

from .tasks import attempt, by_task, geometric_mean, task_of

BASELINE = "pooled-ar"
SHUFFLED = ", shuffled"
RANKINGS = (Ranking("score"),)


class Cross(Settings):
    """A pooled autoregression gets `n_clusters` cohorts, and a VAR cohorts of `var_cohort_size`.

    `alone` lists the forecasters that run without a clusterer. `n_init` goes to all that have it.
    Each pair has a control with the same labels shuffled.
    """

    datasets: list[str]
    clusterers: list[str]
    alone: list[str]
    n_clusters: PositiveInt
    var_cohort_size: PositiveInt
    n_init: PositiveInt
    trials: PositiveInt = 1


def run(study: Study, settings: Cross) -> None:
    for name in settings.datasets:
        whole = study.data(name)
        task = task_of(whole)
        data = task.prepare(whole)
        few = max(1, min(settings.n_clusters, len(data.panel) // 2))
        many = max(2, len(data.panel) // settings.var_cohort_size)
        counts = dict.fromkeys([BASELINE, *settings.alone], few)
        counts |= {f"{clusterer}+pooled-ar": few for clusterer in settings.clusterers}
        counts |= {f"{clusterer}+var": many for clusterer in settings.clusterers}
        common = {"data": data, "protocol": task.protocol, "metric": task.metric}
        for trial, seed in enumerate(study.seeds(settings.trials)):
            labels = {"frequency": data.panel.calendar.name, "trial": trial}
            for method, count in counts.items():
                wanted = {"n_clusters": count, "n_init": settings.n_init, "random_state": seed}
                names = parameter_names(make_forecaster(method))
                model = make_forecaster(method, **{k: v for k, v in wanted.items() if k in names})
                study.measure(
                    [Case(with_control, method, {"model": model, **common}, labels, data)]
                )


def with_control(model: Any, **common: Any) -> list[dict[str, Any]]:
    """The model's row and, if it learns cohorts, that of its labels shuffled."""
    fitted: list[Clusterer] = []

    def keep(backtest: Backtest) -> dict[str, Any]:
        fitted.append(getattr(backtest.model, "clusterer_", None))  # type: ignore[arg-type]
        return {}

    row = attempt(model, inspect=keep, **common)
    if not isinstance(model, PerCohort) or model.clusterer.name == "random":
        return [row]
    known = KnownCohorts(ids=fitted[0].ids_, labels=fitted[0].labels_)
    shuffled = ShuffledCohorts(clusterer=known, random_state=model.random_state)
    control = PerCohort(shuffled, model.forecaster, random_state=model.random_state)
    return [row, attempt(control, **common) | {"method": model.name + SHUFFLED}]


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    scores = by_task(rows, "score")
    ratios = scores.div(scores[BASELINE], axis=0)
    shown = [method for method in ratios if not method.endswith(SHUFFLED)]
    kinds = rows.groupby("dataset")["frequency"].first()[scores.index].map(_kind)
    summary = ratios[shown].groupby(kinds, sort=False).agg(geometric_mean).T
    means = ratios.agg(geometric_mean)
    summary["all"] = means
    summary["all, labels shuffled"] = means.reindex(
        [method + SHUFFLED for method in shown]
    ).to_numpy()
    caption = f"The error over that of one {BASELINE} for all series: geometric mean of the tasks"
    yield Table("by-kind", caption, summary.round(3).reset_index())
    yield Figure("ratios", f"Error over that of {BASELINE}", partial(_draw, ratios[shown]))
    # Each trial's errors, as one geometric mean of the tasks that every trial ran.
    logs = np.log(rows.pivot_table("score", ["trial", "dataset"], "method", sort=False))
    repeated = logs.groupby("dataset")[BASELINE].transform("size") == rows["trial"].nunique()
    trials = np.exp(logs[repeated].groupby("trial").mean())
    for method in (method for method in shown if method + SHUFFLED in trials):
        change = paired_change(trials[method], trials[method + SHUFFLED])
        claim = f"{method} beats the same cohorts with their members shuffled"
        yield Verdict(claim, outcome_of(change.below(0)), f"The error changes by {change:+.1%}.")


def headline(rows: pd.DataFrame) -> dict[str, float]:
    scores = by_task(rows[rows["status"] == "finished"], "score")
    means = scores.div(scores[BASELINE], axis=0).agg(geometric_mean).round(3)
    pairs = [method for method in means.index if "+" in method and not method.endswith(SHUFFLED)]
    return {method: float(means[method]) for method in (pairs or [BASELINE])[:2]}


def _kind(frequency: str) -> str:
    if frequency in ("yearly", "quarterly", "monthly", "daily"):
        return frequency
    return "hourly or finer" if frequency == "hourly" or "minutes" in frequency else "other"


def _draw(ratios: pd.DataFrame) -> Any:
    tasks, methods = ratios.shape
    figure, axes = new_figure(size=(2.5 + 0.6 * tasks, 1.8 + 0.3 * methods))
    axes.imshow(np.log(ratios.T), cmap="RdBu_r", vmin=-0.5, vmax=0.5, aspect="auto")
    axes.grid(False)
    axes.set_xticks(range(tasks), ratios.index, rotation=40, ha="right")
    axes.set_yticks(range(methods), ratios.columns)
    for (task, method), ratio in np.ndenumerate(ratios.to_numpy()):
        colour = "white" if abs(np.log(ratio)) > 0.3 else "black"
        axes.text(task, method, f"{ratio:.2f}", ha="center", va="center", color=colour, size=8)
    return figure
