"""Shows the rows of Tables 1 to 4 beside the published figures, and judges the paper's claims."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cohortcast.evaluate.significance import Estimate, all_of, mean_of
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)

from .changes import UNTESTABLE, all_below, change
from .recipe import OUR_SOLVER, RECIPE, RECIPE_SCALAR, RECIPE_SHUFFLED
from .scoring import LEARNED, RESIDUALS, SCALAR, SHUFFLED, benchmark_of
from .tables import PAPERS_SIZE

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))

_TENTH = f"n/{PAPERS_SIZE}"
_PAIRS = [
    *((RECIPE, rival) for rival in (RECIPE_SCALAR, RECIPE_SHUFFLED)),
    (OUR_SOLVER, RECIPE),
    *((LEARNED, rival) for rival in (SCALAR, SHUFFLED)),
    (RESIDUALS, SHUFFLED),
]
# (data, metric) -> the change
Changes = dict[tuple[str, str], Estimate]


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = _labelled(rows)
    tests = rows[rows["split"].isin(["test", "recipe"])]
    yield Table("protocols", "The data and the protocols", _protocols(rows))
    for benchmark, own in tests.groupby("benchmark", sort=False):
        caption = f"{benchmark} at k = n/10: mean ± standard deviation over the seeds"
        yield Table(str(benchmark), caption, _beside(own, str(benchmark)))
    yield Table("changes", "Paired changes in each of the paper's metrics", _change_table(tests))
    yield Figure("change", "Absolute error against scalar AR's", partial(_draw, tests))
    if len(tried := rows[rows["split"] == "validation"]):
        wape = 100 * tried.pivot_table("wape", "data", "method", sort=False)
        yield Table("counts", "Validation WAPE (%) by k: means over the seeds", wape.reset_index())
    if len(tuning := rows[rows["split"] == "tuning"]):
        columns = ["dataset", "scalar_c", "scalar_epsilon", "var_c", "var_epsilon"]
        yield Table("tuning", "What the paper's grid chose", tuning[columns])
    yield from _verdicts(rows)
    for benchmark, own in tests.groupby("benchmark", sort=False):
        yield _against_quoted(own, str(benchmark))


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """The paper's first metric, on the first data set."""
    rows = _labelled(rows)
    own = rows[(rows["split"] == "test") & (rows["data"] == rows["data"].iloc[0])]
    metric = PUBLISHED[own["benchmark"].iloc[0]]["metrics"][0]
    methods = {metric: LEARNED, f"{metric}_shuffled": SHUFFLED, f"{metric}_scalar": SCALAR}
    scores = {
        name: _in_papers_units(own[own["method"] == m], metric) for name, m in methods.items()
    }
    return {name: round(one.mean(), _digits(one)) for name, one in scores.items()}


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    scaling = rows["scaling"].fillna("")
    extract = np.where(rows["complete"], "", " (partial)")
    data = rows["dataset"] + extract + np.where(scaling == "", "", ", " + scaling)
    scored = rows.get("series_scored", rows["n_series"]).fillna(rows["n_series"])
    benchmark, whole = rows["dataset"].map(benchmark_of), scored == rows["n_series"]
    return rows.assign(benchmark=benchmark, scaling=scaling, data=data, whole=whole)


def _verdicts(rows: pd.DataFrame) -> Iterator[Verdict]:
    # A shortened extract lacks the paper's lags, and one cohort leaves nothing to compare.
    rows = rows[~rows["shortened"]]
    claims = {
        (RECIPE, RECIPE_SCALAR): "It always improves on scalar AR (the paper's recipe)",
        (LEARNED, SCALAR): "It always improves on scalar AR (our defaults)",
        (RECIPE, RECIPE_SHUFFLED): "Its cohorts beat shuffled ones (the paper's recipe)",
        (LEARNED, SHUFFLED): "Its cohorts beat shuffled ones (our defaults)",
    }
    for pair, claim in claims.items():
        changes = _changes(rows[rows["k"] > 1], *pair).items()
        yield all_below(claim, {f"{m.upper()} on {data}": one for (data, m), one in changes})
    tried, changes_by_k = rows[rows["split"] == "validation"], {}
    for other in sorted(set(tried["method"]) - {_TENTH}):
        for (data, metric), one in _changes(tried, _TENTH, other).items():
            changes_by_k[f"{metric.upper()} against {other} on {data}"] = one
    yield all_below(f"{_TENTH} is the best k on validation (our defaults)", changes_by_k)


def _changes(rows: pd.DataFrame, ours: str, theirs: str) -> Changes:
    return {
        (str(data), metric): change(own, metric, ours, theirs)
        for data, own in rows.groupby("data", sort=False)
        if {ours, theirs} <= set(own["method"])
        for metric in PUBLISHED[own["benchmark"].iloc[0]]["metrics"]
    }


def _against_quoted(rows: pd.DataFrame, benchmark: str) -> Verdict:
    """On Traffic the paper claims only to be competitive, and is second on two metrics."""
    paper, place = PUBLISHED[benchmark], int(benchmark == "traffic")
    rivals = "at most one quoted baseline is" if place else "no quoted baseline is"
    claim = f"On {benchmark}, {rivals} better on any metric"
    rows = rows[rows["complete"] & ~rows["shortened"] & rows["whole"]]
    method = RECIPE if RECIPE in set(rows["method"]) else LEARNED
    if (rows := rows[rows["method"] == method]).empty:
        return Verdict(claim, UNTESTABLE, "Only a part of the data set was run.")
    goals = np.sort(list(paper["quoted"].values()), axis=0)[place]
    answers, found = set(), []
    for scaling, own in rows.groupby("scaling"):
        ours = {m: mean_of(_in_papers_units(own, m), "seeds") for m in paper["metrics"]}
        scored = list(zip(ours.items(), goals, strict=True))
        answers.add(all_of(score.below(goal) for (_, score), goal in scored))
        (metric, score), goal = max(scored, key=lambda item: item[0][1].value / item[1])
        unit = f" with {scaling}" if scaling else ""
        found.append(f"{metric.upper()} is {score:.4g} against {goal:g}{unit}")
    evidence = f"At the worst for {method}, {'; '.join(found)}."
    if len(answers) > 1:
        return Verdict(claim, UNTESTABLE, f"{evidence} The unstated scaling decides.")
    return Verdict(claim, outcome_of(answers.pop()), evidence)


def _protocols(rows: pd.DataFrame) -> pd.DataFrame:
    first = rows[rows["split"] == "test"].drop_duplicates("dataset")
    table = first[["dataset", "complete"]].assign(
        series=first["n_series"], steps=first["n_points"] // first["n_series"]
    )
    return table.join(
        first[["windows", "n_lags", "shortened", "k"]].rename(columns={"n_lags": "lags"})
    )


def _in_papers_units(rows: pd.DataFrame, metric: str) -> pd.Series:
    return rows[metric] * (100 if metric.endswith("ape") else 1)


def _heading(metric: str) -> str:
    return metric.upper() + (" %" if metric.endswith("ape") else "")


def _beside(rows: pd.DataFrame, benchmark: str) -> pd.DataFrame:
    paper, lines = PUBLISHED[benchmark], []
    for (data, whole, method), own in rows.groupby(["data", "whole", "method"], sort=False):
        sample = "" if whole else f", {own['series_scored'].mean():.0f} series a seed"
        scores = [_mean_and_sd(_in_papers_units(own, metric)) for metric in paper["metrics"]]
        lines.append([f"ours: {data}{sample}", method, *scores])
    lines.sort(key=lambda line: line[0])
    sources = {"measured": "paper", "quoted": f"quoted from {paper['quoted_from']}"}
    for part, source in sources.items():
        lines += [[source, method, *scores] for method, scores in paper[part].items()]
    return pd.DataFrame(lines, columns=["source", "method", *map(_heading, paper["metrics"])])


def _digits(scores: pd.Series) -> int:
    return 4 if scores.mean() < 1 else 3 if scores.mean() < 10 else 2


def _mean_and_sd(scores: pd.Series) -> str:
    digits = _digits(scores)
    return f"{scores.mean():.{digits}f}" + (f" ± {scores.std():.{digits}f}" * (len(scores) > 1))


def _change_table(rows: pd.DataFrame) -> pd.DataFrame:
    lines = [
        (ours, theirs, data, metric.upper(), f"{one:+.2%}")
        for ours, theirs in _PAIRS
        for (data, metric), one in _changes(rows, ours, theirs).items()
    ]
    return pd.DataFrame(lines, columns=["method", "against", "data", "metric", "change"])


def _draw(rows: pd.DataFrame) -> Any:
    names = list(rows["data"].unique())
    figure, panel = new_figure(size=(8, 1.6 + 0.65 * len(names)))
    pairs = [(RECIPE, RECIPE_SCALAR), *((m, SCALAR) for m in (LEARNED, SHUFFLED, RESIDUALS))]
    for offset, (ours, theirs) in enumerate(pairs):
        label, colour = ours, f"C{offset}"
        for data, own in rows.groupby("data", sort=False):
            if ours in set(own["method"]):
                one, place = (
                    change(own, "mae", ours, theirs),
                    names.index(data) + 0.2 * offset - 0.3,
                )
                panel.plot(100 * one.value, place, "o", color=colour, markersize=5, label=label)
                panel.plot([100 * one.low, 100 * one.high], [place] * 2, color=colour)
                label = ""
    panel.axvline(0, color="black", linewidth=0.8)
    panel.set_yticks(range(len(names)), names)
    panel.invert_yaxis()
    panel.set_xlabel("absolute error against scalar AR's, % (95% interval over the seeds)")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
