"""What the comparison of `auto` with its peers shows."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.report.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    format_cell,
    new_figure,
    outcome_of,
)
from flows.auto.comparison import CONTROLS, PEERS
from flows.auto.tasks import by_task, geometric_mean, listed_tasks

_UNTESTED = "not testable on this data"


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    scores = by_task(rows, "score")
    if "auto" not in scores:
        yield Table("scores", "Errors", scores.reset_index())
        return
    scores = scores[scores["auto"].notna()]
    own = rows[rows["method"] == "auto"].set_index("dataset").loc[scores.index]
    measured = scores.reindex(columns=list(PEERS))
    known = {name: task.reference for name, task in listed_tasks().items()}
    reference = pd.DataFrame(known).T.reindex(index=scores.index, columns=list(PEERS))
    bars = {
        "reference": reference.min(axis=1),
        "lowest": np.fmin(measured.min(axis=1), reference.min(axis=1)),
    }
    ratios = pd.DataFrame(bars).rdiv(scores["auto"], axis=0)
    yield _scores(own, measured, reference, ratios)
    yield Figure("ratios", "Error ratios and coverage", partial(_draw, ratios["lowest"], own))
    yield _weights(own)
    yield _accuracy_verdict("the best reference figure", ratios["reference"].dropna())
    yield _accuracy_verdict("the lowest figure, measured or reference", ratios["lowest"].dropna())
    yield _coverage_verdict(own["coverage_80"])
    # Wall time, since CPU time would miss the processes that statsforecast starts.
    seconds = rows["fit_seconds"] + rows["predict_seconds"]
    yield from _speed(by_task(rows.assign(seconds=seconds), "seconds"), own)
    if set(CONTROLS) <= set(scores):
        yield from _ablation(scores, own["cohorts"])


def _scores(
    own: pd.DataFrame, measured: pd.DataFrame, reference: pd.DataFrame, ratios: pd.DataFrame
) -> Table:
    marked = reference.map(lambda error: "" if np.isnan(error) else f"({format_cell(error)})")
    peers = measured.map(format_cell).where(measured.notna(), marked).rename(columns=PEERS)
    frame = pd.concat([own["metric"].str.upper(), peers], axis=1).assign(
        **{
            "auto": own["score"],
            "over reference": ratios["reference"].round(3),
            "over lowest": ratios["lowest"].round(3),
            "80% covers": own["coverage_80"].round(3),
        }
    )
    caption = "Errors. Figures in brackets are reference figures; the others were measured here"
    return Table("scores", caption, frame.rename_axis("task").reset_index())


def _weights(own: pd.DataFrame) -> Table:
    weights = own.filter(like="weight_").rename(columns=lambda name: name.removeprefix("weight_"))
    frame = pd.concat([own["cohorts"].astype(int), weights.round(2)], axis=1)
    return Table("weights", "What auto chose", frame.rename_axis("task").reset_index())


def _accuracy_verdict(bar: str, ratios: pd.Series) -> Verdict:
    claim = f"Over {bar}, auto's error is at most 0.95 on average and 1.02 on each task"
    if ratios.empty:
        return Verdict(claim, _UNTESTED, "There is no such figure.")
    mean, worst = geometric_mean(ratios), ratios.max()
    evidence = (
        f"Geometric mean {mean:.3f} on {len(ratios)} tasks; worst {worst:.3f} ({ratios.idxmax()})."
    )
    return Verdict(claim, outcome_of(mean <= 0.95 and worst <= 1.02), evidence)


def _coverage_verdict(coverage: pd.Series) -> Verdict:
    outside = coverage[~coverage.between(0.75, 0.85)]
    evidence = f"{len(coverage) - len(outside)} of {len(coverage)} tasks."
    evidence += "".join(f" {task}: {share:.1%}." for task, share in outside.items())
    claim = "The 80% intervals cover 75–85% on all but two tasks in 13"
    return Verdict(claim, outcome_of(13 * len(outside) <= 2 * len(coverage)), evidence)


def _speed(seconds: pd.DataFrame, own: pd.DataFrame) -> Iterator[Exhibit]:
    seconds = seconds.reindex(index=own.index, columns=["auto", "ets", "theta", "lightgbm"])
    frame = seconds.round(1).rename(columns=PEERS).rename_axis("task").reset_index()
    yield Table("speed", "Seconds to fit and forecast; auto's include its intervals", frame)
    goals = [
        ("10 times faster than AutoETS on monthly data", "ets", own["frequency"] == "monthly", 10),
        ("faster than LightGBM on daily and finer data", "lightgbm", own["daily_or_finer"], 1),
    ]
    for goal, peer, tasks, factor in goals:
        gains = (seconds[peer] / seconds["auto"])[tasks.astype(bool)].dropna()
        evidence = ", ".join(f"{task} {gain:.1f}×" for task, gain in gains.items())
        outcome = outcome_of(gains.min() >= factor) if len(gains) else _UNTESTED
        yield Verdict(f"auto is {goal}", outcome, evidence or "The peer was not run on such data.")


def _ablation(scores: pd.DataFrame, cohorts: pd.Series) -> Iterator[Exhibit]:
    ratios = scores[list(CONTROLS)].div(scores["auto"], axis=0)[cohorts > 1].dropna()
    frame = pd.concat([cohorts[ratios.index].astype(int), ratios.round(3)], axis=1)
    caption = "Each control's error over auto's, where auto chose more than one cohort"
    yield Table(
        "ablation", caption, frame.rename(columns=CONTROLS).rename_axis("task").reset_index()
    )
    for control, name in CONTROLS.items():
        mean, wins = geometric_mean(ratios[control]), (ratios[control] > 1).sum()
        evidence = (
            f"The control's error is {mean:.3f} of auto's, and higher on {wins} of the "
            f"{len(ratios)} tasks where auto chose cohorts."
        )
        yield Verdict(f"Learned cohorts beat {name}", outcome_of(mean > 1), evidence)


def _draw(ratios: pd.Series, own: pd.DataFrame) -> Any:
    figure, (error, coverage) = new_figure(1, 2, size=(9, 1.2 + 0.27 * len(own)), sharey=True)
    error.barh(own.index, ratios - 1, left=1, height=0.6)
    error.axvline(1, color="black", linewidth=0.8)
    error.set_xlabel("Error of auto over the best peer's")
    error.invert_yaxis()
    coverage.axvspan(0.75, 0.85, color="0.9")
    coverage.plot(own["coverage_80"], own.index, "o")
    coverage.set_xlabel("Share of values within the 80% interval")
    return figure
