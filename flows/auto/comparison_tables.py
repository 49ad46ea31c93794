"""What the comparison of `auto` with its peers shows.

A slow peer forecasts only some series of a task, so `auto` is always scored on the peer's own.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import DATA_SETS, Estimate, paired_change
from cohortcast.report.experiment.exhibits import Exhibit
from cohortcast.workflow import Figure, Formatted, Ranking, Table, Verdict, new_figure

from .comparison import CONTROLS, PEERS, SLOW, SLOWEST
from .tasks import CHRONOS_FAILS, CORPUS, by_task, design_half, geometric_mean

RANKINGS = (Ranking("sample_score"),)
_MEAN = "geometric mean"
OURS = {"auto": "auto", "tiny": "tiny", "pretrained": "auto with Chronos-2"}


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    if "auto" not in set(rows["method"]):
        column = "sample_score" if "sample_score" in rows else "few_score"
        yield Table("scores", "Errors", _tasks(by_task(rows, column)))
        return
    own = by_task(rows, "score")["auto"].dropna()
    ratios, groups = _over_peers(rows).reindex(own.index), _groups(own.index)
    metrics = rows.groupby("dataset")["metric"].first().str.upper()
    table = pd.concat([metrics[own.index], own, ratios.round(3).rename(columns=PEERS)], axis=1)
    table.loc[_MEAN] = ratios.agg(geometric_mean).round(3).rename(PEERS)
    caption = "auto's error, and then that error over each peer's, on the series the peer forecast"
    yield Table("scores", caption, _tasks(table))
    if len(ratios.columns):
        yield _summary(rows, groups)
    yield _intervals(rows)
    yield Figure("ratios", "Error ratios and coverage", partial(_draw, ratios, rows))
    yield _weights(rows)
    yield _speed(rows)
    for group, tasks in groups.items():
        for peer, ratio in ratios.loc[tasks].dropna(axis=1, how="all").items():
            yield _verdict(f"auto has a lower error than {PEERS[peer]} on {group}", ratio)
    if "chronos" in ratios:
        yield from _against_chronos(rows, groups)
    if set(CONTROLS) & set(rows["method"]):
        yield from _controls(rows)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    rows = rows[rows["status"] == "finished"]
    if "auto" not in set(rows["method"]):
        return {}
    means = _over_peers(rows).agg(geometric_mean).round(3)
    first = {"error": float(by_task(rows, "score")["auto"].dropna().iloc[0])}
    return {f"over_{peer}": float(mean) for peer, mean in means.head(4).items()} or first


def _tasks(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.rename_axis(index="task", columns=None).reset_index()


def _groups(tasks: pd.Index) -> dict[str, pd.Index]:
    corpus = tasks.isin(CORPUS)
    others = "the other tasks" if corpus.any() else "these tasks"
    groups = {"the corpus": tasks[corpus], others: tasks[~corpus]}
    return {name: own for name, own in groups.items() if len(own)}


def _ratio(rows: pd.DataFrame, method: str, other: str, score: str = "score") -> pd.Series:
    pair = {method, other}
    prefix = "few_" if pair & set(SLOWEST) else "sample_" if pair & set(SLOW) else ""
    scores = by_task(rows, prefix + score)
    ratios = scores[method] / scores[other]
    return ratios.mask(ratios.index == CHRONOS_FAILS) if other == "chronos" else ratios


def _over_peers(rows: pd.DataFrame) -> pd.DataFrame:
    peers = [peer for peer in PEERS if peer in set(rows["method"])]
    return pd.DataFrame({peer: _ratio(rows, "auto", peer) for peer in peers})


def _costs(rows: pd.DataFrame) -> pd.DataFrame:
    """CPU milliseconds per series in the fastest trial, since the first also loads the code."""
    each = rows.assign(cost=1000 * rows["cpu_seconds"] / rows["n_series"])
    each["cost"] = each.groupby(["dataset", "method"])["cost"].transform("min")
    costs = by_task(each, "cost")
    if "pretrained" in costs:  # It learns from all series, as auto does, but forecasts only a few.
        counts = by_task(rows, "n_series")
        costs["pretrained"] += costs["auto"] * (1 - counts["auto"] / counts["pretrained"])
    return costs


def _as_ratio(ratios: pd.Series, spec: str = ".2f") -> Formatted:
    change = paired_change(ratios, 1.0, DATA_SETS)
    ratio = Estimate(1 + change.value, 1 + change.low, 1 + change.high, change.count, DATA_SETS)
    return Formatted(ratio, spec)


def _summary(rows: pd.DataFrame, groups: dict[str, pd.Index]) -> Table:
    costs, lines = _costs(rows), []
    for group, tasks in groups.items():
        for peer, ratios in _over_peers(rows).reindex(tasks).dropna(axis=1, how="all").items():
            line = {"on": group, "peer": PEERS[peer], "data sets": ratios.count()}
            line["error"] = _as_ratio(ratios)
            if peer == "chronos":
                line["quantile loss"] = _as_ratio(_ratio(rows, "auto", peer, "sql")[tasks])
            if peer != "naive":
                shares = (costs["auto"] / costs[peer])[ratios.dropna().index]
                line["CPU time"] = _as_ratio(shares, ".2g")
            lines.append(line)
    caption = "auto over each peer: geometric means, with 95% intervals over data sets"
    return Table("summary", caption, pd.DataFrame(lines))


def _verdict(claim: str, ratios: pd.Series) -> Verdict:
    change = paired_change(ratios, 1.0, DATA_SETS)
    return Verdict.on_change(claim, change, f"{change:+.1%}. It is lower on {(ratios < 1).sum()}.")


def _intervals(rows: pd.DataFrame) -> Table:
    columns = {"80% covers": "coverage_80", "95% covers": "coverage_95", "quantile loss": "sql"}
    frame = pd.DataFrame({title: by_task(rows, name)["auto"] for title, name in columns.items()})
    caption = "The share of values within auto's intervals, and its scaled quantile loss"
    return Table("intervals", caption, _tasks(frame.dropna().round(3)))


def _against_chronos(rows: pd.DataFrame, groups: dict[str, pd.Index]) -> Iterator[Exhibit]:
    costs, lines, halves = _costs(rows), [], {}
    if (corpus := groups.get("the corpus")) is not None:
        design = corpus.isin(design_half())
        halves = {"its design half": corpus[design], "its other half": corpus[~design]}
    for group, tasks in (dict(list(groups.items())[:1]) | halves | groups).items():
        for method in (method for method in OURS if method in costs):
            errors = _ratio(rows, method, "chronos").reindex(tasks).dropna()
            if errors.empty:
                continue
            losses, times = (
                _ratio(rows, method, "chronos", "sql")[errors.index],
                costs.loc[errors.index],
            )
            times = times.mul(by_task(rows, "n_series")["auto"][errors.index], axis=0).sum()
            line = {"on": group, "model": OURS[method], "data sets": len(errors)}
            line |= {"error": _as_ratio(errors), "quantile loss": _as_ratio(losses)}
            lines.append(
                line | {"times less CPU": Formatted(times["chronos"] / times[method], ".3g")}
            )
            if method == "auto" and group in groups:
                yield _verdict(f"auto has a lower quantile loss than Chronos-2 on {group}", losses)
    caption = "Over Chronos-2's, with 95% intervals over data sets. The CPU times are totals"
    yield Table("chronos", caption, pd.DataFrame(lines))
    yield Figure("cost", "Error against CPU time", partial(_draw_cost, rows, groups))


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
    costs = _costs(rows)
    costs = costs[[name for name in ("auto", "tiny", *PEERS) if name in costs and name != "naive"]]
    caption = "CPU milliseconds per series to fit and forecast; ours include the intervals"
    return Table("speed", caption, _tasks(costs.round(1).rename(columns=PEERS)))


def _controls(rows: pd.DataFrame) -> Iterator[Verdict]:
    """Where `auto` chose one cohort, a control is the same model."""
    scores = rows.pivot_table("score", ["dataset", "trial"], "method", sort=False)
    scores = scores[scores["auto"].notna()]
    for control in (control for control in CONTROLS if control in scores):
        ratios = (scores["auto"] / scores[control]).fillna(1.0).groupby("dataset")
        claim = f"In auto, learned cohorts beat {CONTROLS[control]}"
        yield _verdict(claim, ratios.agg(geometric_mean))


def _draw_cost(rows: pd.DataFrame, groups: dict[str, pd.Index]) -> Any:
    """Each method is compared with auto on the series that both forecast, and so with Chronos-2."""
    figure, axes = new_figure(
        1, len(groups), size=(4.6 * len(groups), 3.6), squeeze=False, sharey=True
    )
    costs, names = _costs(rows), OURS | {k: v for k, v in PEERS.items() if k != "naive"}
    for panel, (group, tasks) in zip(axes[0], groups.items(), strict=True):
        base = _ratio(rows, "auto", "chronos").reindex(tasks).dropna()
        for method in (name for name in names if name in costs):
            errors = (base / _ratio(rows, "auto", method)).dropna()
            if len(errors):
                point = (
                    geometric_mean((costs[method] / costs["chronos"])[errors.index]),
                    geometric_mean(errors),
                )
                panel.plot(*point, "o", color="C3" if method in OURS else "0.4")
                above = method != "pretrained"
                offset = {"xytext": (0, 6 if above else -13), "textcoords": "offset points"}
                panel.annotate(names[method], point, ha="center", size=9, **offset)
        panel.set(xscale="log", title=f"On {group}", xlabel="CPU time over Chronos-2's")
        panel.xaxis.set_major_formatter("{x:g}")
        panel.margins(0.2, 0.15)
    axes[0, 0].set_ylabel("Error over Chronos-2's")
    return figure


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
