"""Every linear clusterer with every linear forecaster, on the tasks of the comparison."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast import make_forecaster
from cohortcast.registry import parameter_names
from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, new_figure, outcome_of
from cohortcast.workflow import Case, Settings, Study
from flows.auto.tasks import attempt, by_task, geometric_mean, task_of

BASELINE = "pooled-ar"


class Cross(Settings):
    """A pooled autoregression gets `n_clusters` cohorts, and a VAR cohorts of `var_cohort_size`.

    `alone` lists the forecasters that run without a clusterer. `n_init` goes to all that have it.
    """

    datasets: list[str]
    clusterers: list[str]
    alone: list[str]
    n_clusters: int
    var_cohort_size: int
    n_init: int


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
        labels = {"frequency": data.panel.calendar.name}
        for method, count in counts.items():
            wanted = {"n_clusters": count, "n_init": settings.n_init, "random_state": study.seed}
            names = parameter_names(make_forecaster(method))
            model = make_forecaster(method, **{k: v for k, v in wanted.items() if k in names})
            study.measure([Case(attempt, method, {"model": model, **common}, labels, data)])


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    scores = by_task(rows, "score")
    ratios = scores.div(scores[BASELINE], axis=0)
    kinds = rows.groupby("dataset")["frequency"].first()[scores.index].map(_kind)
    summary = ratios.groupby(kinds, sort=False).agg(geometric_mean).T
    summary["all"] = ratios.agg(geometric_mean)
    summary = summary.round(3).assign(**{"CPU s": by_task(rows, "cpu_seconds").sum().round(1)})
    caption = f"Geometric mean of the error over that of one {BASELINE} for all series"
    yield Table("by-kind", caption, summary.reset_index())
    best = {
        "best": scores.idxmin(axis=1),
        "its error": scores.min(axis=1),
        BASELINE: scores[BASELINE],
    }
    yield Table("best", "The best method", pd.DataFrame(best).rename_axis("task").reset_index())
    yield Figure("ratios", f"Error over that of {BASELINE}", partial(_draw, ratios))
    for forecaster in ("pooled-ar", "var"):
        if f"random+{forecaster}" in scores:
            yield _against_random(scores, forecaster)


def _kind(frequency: str) -> str:
    if frequency in ("yearly", "quarterly", "monthly", "daily"):
        return frequency
    return "hourly or finer" if frequency == "hourly" or "minutes" in frequency else "other"


def _against_random(scores: pd.DataFrame, forecaster: str) -> Verdict:
    control = f"random+{forecaster}"
    learned = scores.filter(like=f"+{forecaster}").drop(columns=control)
    means = learned.div(scores[control], axis=0).agg(geometric_mean)
    evidence = ", ".join(f"{name.partition('+')[0]} {mean:.3f}" for name, mean in means.items())
    claim = f"Every clusterer serves {forecaster} better than random cohorts do"
    return Verdict(claim, outcome_of((means < 1).all()), f"Error over random cohorts': {evidence}.")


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
