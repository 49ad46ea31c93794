"""Our scores beside the published ones. Only whole tasks on complete data are compared."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import Estimate, bootstrap
from cohortcast.report.experiment.cells import Formatted
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)

from .published import NAIVE, Published, published
from .tasks import listed_tasks

_OUR_NAIVE = "seasonal-naive"
# The published M1 and M3 scores are of the Monash archive's copies, which round some values.
_TOLERANCE = 5e-4


@dataclass(frozen=True)
class Board:
    """One benchmark's tasks that every model of ours finished. `ours` has (task, method) tables."""

    name: str
    theirs: Published
    ours: dict[str, pd.DataFrame]

    @property
    def judged(self) -> str:
        return str(self.ours["mase"].columns[0])

    def others(self, metric: str) -> pd.DataFrame:
        return self.theirs.scores[metric].loc[self.ours[metric].index]

    def ratios(self, metric: str) -> pd.Series:
        """The judged model's score over the rival's, by task."""
        return self.ours[metric][self.judged] / self.others(metric)[self.theirs.rival]


def boards_of(rows: pd.DataFrame) -> Iterator[Board]:
    methods = list(rows["method"].unique())
    usable = rows[rows["complete"] & (rows["status"] == "finished")]
    for name, theirs in published().items():
        own = usable[usable["task"].isin(theirs.scores["mase"].index)]
        if own.empty:
            continue
        means = own.groupby(["task", "method"])[list(theirs.scores)].mean()
        shown = [method for method in methods if method in set(own["method"])]
        finished = means["mase"].unstack().dropna().index
        if tasks := [task for task in theirs.scores["mase"].index if task in finished]:
            tables = {key: means[key].unstack().loc[tasks, shown] for key in theirs.scores}
            yield Board(name, theirs, tables)


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    for board in boards_of(rows):
        yield _ranking(board)
        for metric in board.ours:
            yield _by_task(board, metric)
        caption = f"Scores over those of {board.theirs.rival}, by task; lower is better"
        yield Figure(board.name, caption, partial(_draw, board))
        yield from _verdicts(board)
    yield _runs(rows)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """The judged model's scores over the published seasonal naive's, as in the ranking."""
    return {
        f"{board.name}_{metric}".replace("-", "_"): _geometric_mean(
            own[board.judged] / board.others(metric)[NAIVE]
        )
        for board in boards_of(rows)
        for metric, own in board.ours.items()
    }


def _geometric_mean(ratios: Any) -> float:
    return float(np.exp(np.log(ratios).mean()))


def _over_tasks(ratios: pd.Series) -> Estimate:
    return bootstrap(_geometric_mean, ratios, unit="tasks")


def _ranking(board: Board) -> Table:
    lines: dict[str, dict[str, Any]] = {}
    for metric, own in board.ours.items():
        others, title = board.others(metric), metric.upper()
        for model, scores in own.add_suffix(" (ours)").join(others).items():
            against = _over_tasks(own[board.judged] / scores)
            cell = Formatted(against, ".3f")
            line = lines.setdefault(str(model), {"model": model})
            line[title] = _geometric_mean(scores / others[NAIVE])
            line[f"{board.judged} over it, {title}"] = (
                "" if model == f"{board.judged} (ours)" else cell
            )
    caption = (
        f"Geometric means over {len(board.ours['mase'])} {board.name} tasks: each model's score "
        f"over the published seasonal naive's, and that of {board.judged} over the model's, with "
        "a 95% bootstrap interval over tasks. Lower is better"
    )
    return Table(f"{board.name}-ranking", caption, pd.DataFrame(lines.values()).sort_values("MASE"))


def _by_task(board: Board, metric: str) -> Table:
    others, rival = board.others(metric), board.theirs.rival
    table = board.ours[metric].assign(
        **{
            f"{NAIVE}, published": others[NAIVE],
            rival: others[rival],
            "best published": others.min(axis=1),
            "by": others.idxmin(axis=1),
        }
    )
    caption = f"{metric.upper()} on each {board.name} task: ours, then the published"
    return Table(f"{board.name}-{metric}", caption, table.reset_index(names="task"))


def _verdicts(board: Board) -> Iterator[Verdict]:
    if _OUR_NAIVE in board.ours["mase"]:
        gaps = (board.ours["mase"][_OUR_NAIVE] / board.others("mase")[NAIVE] - 1).abs()
        yield Verdict(
            f"Seasonal naive gives the published MASE on each {board.name} task, "
            f"within {_TOLERANCE:.2%}",
            outcome_of(gaps.max() <= _TOLERANCE),
            f"The largest of {len(gaps)} differences is {gaps.max():.4%}, on {gaps.idxmax()}",
        )
    if board.judged == _OUR_NAIVE:
        return
    for metric in board.ours:
        ratios = board.ratios(metric)
        ratio = _over_tasks(ratios)
        yield Verdict(
            f"{board.judged} has a lower {metric.upper()} than {board.theirs.rival} on these "
            f"{board.name} tasks",
            outcome_of(ratio.below(1)),
            f"Their ratio is {ratio:.3f}; it is lower on {(ratios < 1).sum()} of them",
            ratio,
            ".3f",
            threshold=1.0,
        )


def _runs(rows: pd.DataFrame) -> Table:
    names = {"n_series": "series", "windows": "windows", "fits": "fits", "mase": "MASE"}
    names |= {"sql": "SQL", "coverage_80": "coverage", "unscaled": "series without a scale"}
    own = rows.reindex(columns=[*names, "fit_cpu_seconds", "predict_cpu_seconds"])
    table = own[list(names)].rename(columns=names).convert_dtypes()
    table.insert(0, "task", rows["task"].where(rows["complete"], rows["task"] + " (partial data)"))
    table.insert(1, "model", rows["method"])
    table.insert(3, "horizon", [listed_tasks()[name].h for name in rows["task"]])
    table["CPU seconds"] = (own["fit_cpu_seconds"] + own["predict_cpu_seconds"]).round(1)
    caption = (
        "Every run of ours, with the tasks that have no published score. Coverage is the share "
        "of values between the 0.1 and 0.9 quantiles"
    )
    return Table("runs", caption, table)


def _draw(board: Board) -> Any:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

    tasks, rival = board.ours["mase"].index, board.theirs.rival
    figure, axes = new_figure(1, 2, size=(10, 1.8 + 0.3 * len(tasks)), sharey=True)
    places = np.arange(len(tasks))
    for panel, metric in zip(axes, board.ours, strict=True):
        others = board.others(metric)
        ratios = others.drop(columns=rival).div(others[rival], axis=0)
        # A published score that diverged would squeeze all others into one point.
        dots = ratios.where(ratios < 5).to_numpy()
        across = places.repeat(dots.shape[1])
        panel.scatter(dots.ravel(), across, s=14, color="0.65", label="other published models")
        panel.axvline(1, color="black", linewidth=1, label=rival)
        panel.scatter(board.ratios(metric), places, s=45, color="C3", zorder=3, label=board.judged)
        panel.set(xscale="log", xlabel=f"{metric.upper()} over that of {rival}")
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 1.2, 1.5, 2, 3, 4, 5, 6, 7, 8, 9)))
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.xaxis.set_minor_locator(NullLocator())
    axes[0].set_yticks(places, tasks)
    axes[0].invert_yaxis()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
