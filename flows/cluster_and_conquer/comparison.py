"""Shows the rows of Tables 1 to 4 beside the published figures, and judges the paper's claims."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cohortcast.datasets.catalogue import benchmark_of
from cohortcast.evaluate.significance import SEEDS, Estimate, all_of, change_over_datasets, mean_of
from cohortcast.report.experiment.cells import Formatted, Spread
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)
from cohortcast.report.experiment.verdict import UNTESTABLE

from ..names import file_name
from ..paired import change, judge
from ..periods import (
    BACK,
    IN_PAPERS_PERIOD,
    OVER_PERIODS,
    has_earlier_periods,
    in_papers_period,
    periods_back,
)
from ..rivals import pairings, rivals_table
from .recipe import OUR_SOLVER, RECIPE, RECIPE_SCALAR, RECIPE_SHUFFLED
from .scoring import LEARNED, RESIDUALS, SCALAR, SHUFFLED
from .tables import PAPERS_SIZE

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))

_TENTH = f"n/{PAPERS_SIZE}"
_PAIRS = [
    *((RECIPE, rival) for rival in (RECIPE_SCALAR, RECIPE_SHUFFLED)),
    (OUR_SOLVER, RECIPE),
    *((LEARNED, rival) for rival in (SCALAR, SHUFFLED)),
    (RESIDUALS, SHUFFLED),
]
_CONTROLS = {SCALAR: "improves on scalar AR", SHUFFLED: "beats its cohorts shuffled"}
# What stands for the paper's table on any other data.
_UNPUBLISHED = {
    "metrics": ["wape", "rmse", "smape"],
    "measured": {},
    "quoted": {},
    "quoted_from": "",
}
# (data, metric) -> the change
Changes = dict[tuple[str, str], Estimate]


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = _labelled(rows)
    tests = rows[rows["split"].isin(["test", "recipe"])]
    benchmarks = in_papers_period(tests).groupby("benchmark", sort=False)
    yield Table("protocols", "The data and the protocols", _protocols(rows))
    for benchmark, own in benchmarks:
        caption = f"{benchmark} at k = n/10: mean ± standard deviation over the seeds"
        yield Table(file_name(benchmark), caption, _beside(own))
    caption = "Paired changes in each of the paper's metrics, with a 95% interval"
    yield Table("changes", caption, _change_table(tests))
    yield Figure("change", "Absolute error against scalar AR's", partial(_draw, tests))
    if len(tried := rows[rows["split"] == "validation"]):
        wape = 100 * tried.pivot_table("wape", "data", "method", sort=False)
        yield Table("counts", "Validation WAPE (%) by k: means over the seeds", wape.reset_index())
    if len(tuning := rows[rows["split"] == "tuning"]):
        columns = ["dataset", "scalar_c", "scalar_epsilon", "var_c", "var_epsilon"]
        yield Table("tuning", "What the paper's grid chose", tuning[columns])
    found = [
        pairing
        for data, own in tests.groupby("data", sort=False)
        for pairing in pairings(str(data), own, LEARNED, _table_of(own)["metrics"])
    ]
    yield from rivals_table("Cluster-and-Conquer", found)
    yield from _over_datasets(tests)
    yield from _on_each_dataset(tests)
    yield from _as_in_the_paper(in_papers_period(rows))
    for benchmark, own in benchmarks:
        if benchmark in PUBLISHED:
            yield _against_quoted(own, str(benchmark))


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """The paper's first metric, on the first data set."""
    rows = in_papers_period(_labelled(rows))
    own = rows[(rows["split"] == "test") & (rows["data"] == rows["data"].iloc[0])]
    metric = _table_of(own)["metrics"][0]
    methods = {metric: LEARNED, f"{metric}_shuffled": SHUFFLED, f"{metric}_scalar": SCALAR}
    scores = {
        name: _in_papers_units(own[own["method"] == m], metric) for name, m in methods.items()
    }
    return {name: round(one.mean(), _digits(one)) for name, one in scores.items()}


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    rows = rows[rows["status"] == "finished"]
    scaling = rows["scaling"].fillna("")
    title = rows["dataset"] + np.where(rows["complete"], "", " (extract)")
    data = title + np.where(scaling == "", "", ", " + scaling)
    scored = rows.get("series_scored", rows["n_series"]).fillna(rows["n_series"])
    benchmark = rows["dataset"].map(lambda name: benchmark_of(name) or name)
    whole = scored == rows["n_series"]
    return rows.assign(benchmark=benchmark, scaling=scaling, title=title, data=data, whole=whole)


def _table_of(rows: pd.DataFrame) -> dict[str, Any]:
    return PUBLISHED.get(rows["benchmark"].iloc[0], _UNPUBLISHED)


def _over_datasets(rows: pd.DataFrame) -> Iterator[Verdict]:
    """The general claims. Each data set counts once, by its mean absolute error."""
    rows = rows[(rows["split"] == "test") & (rows["k"] > 1)]
    if rows.loc[rows["method"] == LEARNED, "dataset"].nunique() < 2:
        return
    mae = rows.pivot_table("mae", ["dataset", "scaling", periods_back(rows)], "method")
    for control, claim in _CONTROLS.items():
        effect = change_over_datasets(mae[LEARNED], mae[control])
        yield judge(f"In general it {claim} (our defaults)", {"MAE": effect}, spec="+.2%")


def _on_each_dataset(rows: pd.DataFrame) -> Iterator[Verdict]:
    for title, own in rows[rows["k"] > 1].groupby("title", sort=False):
        span = OVER_PERIODS if has_earlier_periods(own) else IN_PAPERS_PERIOD
        for control, claim in _CONTROLS.items():
            if changes := _changes(own, LEARNED, control):
                effects = {
                    metric.upper() + data.removeprefix(str(title)): effect
                    for (data, metric), effect in changes.items()
                }
                yield judge(f"{title}: it {claim} (our defaults), {span}", effects, spec="+.2%")


def _as_in_the_paper(rows: pd.DataFrame) -> Iterator[Verdict]:
    """With its lags, windows and test period. One cohort leaves nothing to compare."""
    pairs = {
        (RECIPE, RECIPE_SCALAR): f"It {_CONTROLS[SCALAR]} (the paper's recipe)",
        (LEARNED, SCALAR): f"It {_CONTROLS[SCALAR]} (our defaults)",
        (RECIPE, RECIPE_SHUFFLED): f"It {_CONTROLS[SHUFFLED]} (the paper's recipe)",
        (LEARNED, SHUFFLED): f"It {_CONTROLS[SHUFFLED]} (our defaults)",
    }
    for pair, claim in pairs.items():
        yield _on_all(claim, rows[rows["k"] > 1], [pair])
    tried = rows[rows["split"] == "validation"]
    sizes = [(_TENTH, other) for other in sorted(set(tried["method"]) - {_TENTH})]
    yield _on_all(f"{_TENTH} is the best k on validation (our defaults)", tried, sizes)


def _on_all(claim: str, rows: pd.DataFrame, pairs: list[tuple[str, str]]) -> Verdict:
    """The claim names the data sets that it was tested on."""
    unshortened, effects, names = rows[~rows["shortened"].astype(bool)], {}, []
    for ours, theirs in pairs:
        against = f" against {theirs}" * (len(pairs) > 1)
        for (data, metric), effect in _changes(unshortened, ours, theirs).items():
            effects[f"{metric.upper()}{against} on {data}"] = effect
            names.append(rows.loc[rows["data"] == data, "title"].iloc[0])
    if effects:
        claim += f" on {', '.join(dict.fromkeys(names))}, {IN_PAPERS_PERIOD}"
    elif any(_changes(rows, *pair) for pair in pairs):
        evidence = "It was compared only on extracts too short for the paper's lags or windows."
        return Verdict(claim, UNTESTABLE, evidence)
    return judge(claim, effects, spec="+.2%")


def _changes(rows: pd.DataFrame, ours: str, theirs: str) -> Changes:
    return {
        (str(data), metric): change(own, metric, ours, theirs)
        for data, own in rows.groupby("data", sort=False)
        if {ours, theirs} <= set(own["method"])
        for metric in _table_of(own)["metrics"]
    }


def _against_quoted(rows: pd.DataFrame, benchmark: str) -> Verdict:
    """On Traffic the paper claims only to be competitive, and is second on two metrics."""
    paper, place = PUBLISHED[benchmark], int(benchmark == "traffic")
    rivals = "at most one quoted baseline is" if place else "no quoted baseline is"
    claim = f"On {benchmark}, {rivals} better on any metric"
    rows = rows[rows["complete"] & ~rows["shortened"].astype(bool) & rows["whole"]]
    method = RECIPE if RECIPE in set(rows["method"]) else LEARNED
    if (rows := rows[rows["method"] == method]).empty:
        return Verdict(claim, UNTESTABLE, "Only a part of the data set was run.")
    goals = np.sort(list(paper["quoted"].values()), axis=0)[place]
    answers, found = set(), []
    for scaling, own in rows.groupby("scaling"):
        ours = {m: mean_of(_in_papers_units(own, m), SEEDS) for m in paper["metrics"]}
        scored = list(zip(ours.items(), goals, strict=True))
        answers.add(all_of(score.below(goal) for (_, score), goal in scored))
        (metric, score), goal = max(scored, key=lambda item: item[0][1].value / item[1])
        unit = f" with {scaling}" if scaling else ""
        found.append(f"{metric.upper()} is {score:.4g} against {goal:g}{unit}")
    evidence = f"At the worst for {method}, {'; '.join(found)}."
    if len(answers) > 1:
        return Verdict(claim, UNTESTABLE, f"{evidence} The unstated scaling decides.", unit=SEEDS)
    return Verdict(claim, outcome_of(answers.pop()), evidence, score, ".4g")


def _protocols(rows: pd.DataFrame) -> pd.DataFrame:
    tests = rows[rows["split"] == "test"].assign(**{BACK: periods_back})
    first = tests.sort_values(BACK, kind="stable").drop_duplicates("dataset")
    table = first[["dataset", "complete"]].assign(
        series=first["n_series"], steps=first["n_points"] // first["n_series"]
    )
    table = table.join(first[["windows", "n_lags", "shortened", "k"]])
    table["test periods"] = first["dataset"].map(tests.groupby("dataset")[BACK].nunique())
    return table.rename(columns={"n_lags": "lags"})


def _in_papers_units(rows: pd.DataFrame, metric: str) -> pd.Series:
    return rows[metric] * (100 if metric.endswith("ape") else 1)


def _heading(metric: str) -> str:
    return metric.upper() + (" %" if metric.endswith("ape") else "")


def _beside(rows: pd.DataFrame) -> pd.DataFrame:
    paper, lines = _table_of(rows), []
    for (data, whole, method), own in rows.groupby(["data", "whole", "method"], sort=False):
        sample = "" if whole else f", {own['series_scored'].mean():.0f} series a seed"
        scores = [_mean_and_sd(_in_papers_units(own, metric)) for metric in paper["metrics"]]
        lines.append([f"ours: {data}{sample}", method, *scores])
    lines.sort(key=lambda line: str(line[0]))
    sources = {"measured": "paper", "quoted": f"quoted from {paper['quoted_from']}"}
    for part, source in sources.items():
        lines += [[source, method, *scores] for method, scores in paper[part].items()]
    return pd.DataFrame(lines, columns=["source", "method", *map(_heading, paper["metrics"])])


def _digits(scores: pd.Series) -> int:
    return 4 if scores.mean() < 1 else 3 if scores.mean() < 10 else 2


def _mean_and_sd(scores: pd.Series) -> Spread:
    return Spread(scores.mean(), scores.std(), f".{_digits(scores)}f")


def _change_table(rows: pd.DataFrame) -> pd.DataFrame:
    lines: dict[tuple[str, ...], dict[str, Formatted]] = {}
    spans = {IN_PAPERS_PERIOD: in_papers_period(rows), OVER_PERIODS: rows}
    for (ours, theirs), (span, own) in product(_PAIRS, spans.items()):
        for (data, metric), effect in _changes(own, ours, theirs).items():
            if span == IN_PAPERS_PERIOD or effect.unit != SEEDS:
                line = lines.setdefault((ours, theirs, data, metric.upper()), {})
                line[span] = Formatted(effect, "+.2%")
    keys = ("method", "against", "data", "metric")
    return pd.DataFrame([dict(zip(keys, at, strict=True)) | line for at, line in lines.items()])


def _draw(rows: pd.DataFrame) -> Any:
    names = list(rows["data"].unique())
    figure, panel = new_figure(size=(8, 1.6 + 0.65 * len(names)))
    pairs = [(method, SCALAR) for method in (LEARNED, SHUFFLED, RESIDUALS)]
    for offset, (ours, theirs) in enumerate(pairs):
        label, colour = ours, f"C{offset}"
        for data, own in rows.groupby("data", sort=False):
            if ours in set(own["method"]):
                one, place = (
                    change(own, "mae", ours, theirs),
                    names.index(data) + 0.2 * offset - 0.2,
                )
                panel.plot(100 * one.value, place, "o", color=colour, markersize=5, label=label)
                panel.plot([100 * one.low, 100 * one.high], [place] * 2, color=colour)
                label = ""
    unit = "test periods and seeds" if has_earlier_periods(rows) else "seeds"
    panel.axvline(0, color="black", linewidth=0.8)
    panel.set_yticks(range(len(names)), names)
    panel.invert_yaxis()
    panel.set_xlabel(f"absolute error against scalar AR's, % (95% interval over {unit})")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure
