"""What the comparison of `auto` with its peers shows.

A slow peer forecasts only some series of a task, so `auto` is always scored on the peer's own.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import paired_change
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)
from cohortcast.workflow import Ranking

from .comparison import CONTROLS, PEERS, SLOW, SLOWEST
from .tasks import by_task, geometric_mean

RANKINGS = (Ranking("sample_score"),)
_MEAN = "geometric mean"


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    if "auto" not in set(rows["method"]):
        column = "sample_score" if "sample_score" in rows else "few_score"
        yield Table("scores", "Errors", _tasks(by_task(rows, column)))
        return
    own = by_task(rows, "score")["auto"].dropna()
    ratios = _over_peers(rows).reindex(own.index)
    metrics = rows.groupby("dataset")["metric"].first().str.upper()
    table = pd.concat([metrics[own.index], own, ratios.round(3).rename(columns=PEERS)], axis=1)
    table.loc[_MEAN] = ratios.agg(geometric_mean).round(3).rename(PEERS)
    caption = "auto's error, and then that error over each peer's, on the series the peer forecast"
    yield Table("scores", caption, _tasks(table))
    yield _intervals(rows)
    yield Figure("ratios", "Error ratios and coverage", partial(_draw, ratios, rows))
    yield _weights(rows)
    yield _speed(rows)
    for peer, ratio in ratios.items():
        yield _verdict(f"auto has a lower error than {PEERS[peer]}", ratio)
    if "chronos" in ratios:
        yield from _against_chronos(rows)
    if set(CONTROLS) & set(rows["method"]):
        yield from _ablation(rows)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    rows = rows[rows["status"] == "finished"]
    if "auto" not in set(rows["method"]):
        return {}
    means = _over_peers(rows).agg(geometric_mean).round(3)
    first = {"error": float(by_task(rows, "score")["auto"].dropna().iloc[0])}
    return {f"over_{peer}": float(mean) for peer, mean in means.head(4).items()} or first


def _tasks(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename_axis(index="task", columns=None).reset_index()


def _ratio(rows: pd.DataFrame, method: str, other: str, score: str = "score") -> pd.Series:
    prefix = "few_" if other in SLOWEST else "sample_" if other in SLOW else ""
    scores = by_task(rows, prefix + score)
    return scores[method] / scores[other]


def _over_peers(rows: pd.DataFrame) -> pd.DataFrame:
    peers = [peer for peer in PEERS if peer in set(rows["method"])]
    return pd.DataFrame({peer: _ratio(rows, "auto", peer) for peer in peers})


def _verdict(claim: str, ratios: pd.Series) -> Verdict:
    change = paired_change(ratios, 1.0, "tasks")
    evidence = f"{change:+.1%}. It is lower on {(ratios < 1).sum()} of them."
    return Verdict(claim, outcome_of(change.below(0)), evidence)


def _intervals(rows: pd.DataFrame) -> Table:
    columns = {"80% covers": "coverage_80", "95% covers": "coverage_95", "quantile loss": "sql"}
    frame = pd.DataFrame({title: by_task(rows, name)["auto"] for title, name in columns.items()})
    caption = "The share of values within auto's intervals, and its scaled quantile loss"
    return Table("intervals", caption, _tasks(frame.dropna().round(3)))


def _against_chronos(rows: pd.DataFrame) -> Iterator[Exhibit]:
    names = {"auto": "auto", "pretrained": "auto with Chronos-2 as a member"}
    measures, columns = {"score": "error", "sql": "quantile loss"}, {}
    for method in (method for method in names if method in set(rows["method"])):
        for score, measure in measures.items():
            columns[f"{method}: {measure}"] = ratios = _ratio(rows, method, "chronos", score)
            if (method, score) != ("auto", "score"):
                yield _verdict(f"{names[method]} has a lower {measure} than Chronos-2", ratios)
    frame = pd.DataFrame(columns).dropna(how="all")
    frame.loc[_MEAN] = frame.agg(geometric_mean)
    caption = "Over Chronos-2's, on the same series. Pretrained is auto with it as a member"
    yield Table("chronos", caption, _tasks(frame.round(3)))


def _weights(rows: pd.DataFrame) -> Table:
    own = rows[(rows["method"] == "auto") & (rows["trial"] == 0)].set_index("dataset")
    own = own.loc[by_task(own.reset_index(), "score").index]
    weights = own.filter(like="weight_").dropna(axis=1, how="all")
    weights = weights.rename(columns=lambda name: name.removeprefix("weight_")).round(2)
    frame = pd.concat([own["cohorts"].astype(int), weights], axis=1)
    return Table(
        "weights", "The cohorts and the members' weights, in the first trial", _tasks(frame)
    )


def _speed(rows: pd.DataFrame) -> Table:
    """The fastest trial, since the first also loads the compiled loops."""
    each = rows.assign(cost=1000 * rows["cpu_seconds"] / rows["n_series"])
    each["cost"] = each.groupby(["dataset", "method"])["cost"].transform("min")
    costs = by_task(each, "cost")
    costs = costs[[method for method in ("auto", *PEERS) if method in costs and method != "naive"]]
    caption = "CPU milliseconds per series to fit and forecast; auto's include its intervals"
    return Table("speed", caption, _tasks(costs.round(1).rename(columns=PEERS)))


def _ablation(rows: pd.DataFrame) -> Iterator[Exhibit]:
    """Where `auto` chose one cohort, a control is the same model."""
    scores = rows.pivot_table("score", ["dataset", "trial"], "method", sort=False)
    controls = [control for control in CONTROLS if control in scores]
    tested = scores[controls].notna().any(axis=1).groupby("dataset").transform("any")
    logs = np.log(scores[controls].div(scores["auto"], axis=0)[tested].fillna(1.0))
    frame = np.exp(logs.groupby("dataset", sort=False).mean()).round(3).rename(columns=CONTROLS)
    yield Table(
        "ablation", "Each control's error over auto's: geometric mean of the trials", _tasks(frame)
    )
    for control, ratios in np.exp(logs.groupby("trial").mean()).items():
        change = paired_change(1.0, ratios)
        evidence = f"auto's error changes by {change:+.1%}, on {len(frame)} tasks."
        yield Verdict(
            f"Learned cohorts beat {CONTROLS[control]}", outcome_of(change.below(0)), evidence
        )


def _draw(ratios: pd.DataFrame, rows: pd.DataFrame) -> Any:
    figure, (error, coverage) = new_figure(1, 2, size=(10, 1.6 + 0.27 * len(ratios)), sharey=True)
    places = np.arange(len(ratios))
    for (peer, own), marker in zip(ratios.items(), "xos^D", strict=False):
        error.plot(own, places, marker, label=PEERS[peer], markersize=5)
    error.axvline(1, color="black", linewidth=0.8)
    error.set_yticks(places, ratios.index)
    error.set_xlabel("auto's error over the peer's")
    error.invert_yaxis()
    for level in (80, 95):
        coverage.axvline(level / 100, color="black", linewidth=0.8)
        shares = by_task(rows, f"coverage_{level}")["auto"].reindex(ratios.index)
        coverage.plot(shares, places, "o", color="0.3", markersize=5)
    coverage.set_xlabel("Share of values within auto's 80% and 95% intervals")
    if ratios.shape[1]:
        figure.legend(loc="outside upper center", ncols=5, frameon=False)
    return figure
