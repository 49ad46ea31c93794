"""Shows the rows of Tables 1 to 4 beside the published figures, and judges the paper's claims."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, new_figure, outcome_of

LEARNED, RESIDUALS, RECIPE = "cluster-and-conquer", "residual cohorts", "LinearSVR recipe"
RANDOM, SCALAR, SEASONAL, LAST_VALUE = "random+var", "local-ar", "seasonal-naive", "last value"
ONE_RANGE, OWN_RANGES = "one range", "range per series"

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))

_UNTESTABLE = "not testable on this data"


def benchmark_of(dataset: str) -> str:
    return dataset.partition("_")[0]


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows.assign(
        benchmark=rows["dataset"].map(benchmark_of),
        data=rows["dataset"]
        + np.where(rows["complete"], "", " (partial)")
        + np.where(rows["scaling"] == "", "", ", " + rows["scaling"]),
    )
    test = rows[rows["split"] == "test"]
    yield Table("protocols", "Protocols, and the choice of k", _protocols(rows))
    for benchmark, own in test.groupby("benchmark", sort=False):
        yield Table(benchmark, f"{benchmark}: ours and published", _beside(own, benchmark))

    # WAPE ranks the methods of one data set as MAE does.
    wape = test.pivot_table("wape", "data", "method", sort=False)
    change = wape[[LEARNED, RESIDUALS, RANDOM]].div(wape[SCALAR], axis=0) - 1
    shown = change.map("{:+.1%}".format).reset_index()
    yield Table("change", "Absolute error against scalar AR's", shown)
    yield Figure("change", "Absolute error against scalar AR's", partial(_draw, change))
    yield _lower_everywhere("It always improves on scalar AR", wape, SCALAR)
    yield _lower_everywhere("Cohorts of like AR coefficients beat random ones", wape, RANDOM)
    learned = test[test["method"] == LEARNED]
    chosen = learned.drop_duplicates("dataset")
    tenth = chosen["k"] == np.maximum(chosen["n_series"] // 10, 1)
    evidence = f"Validation chose it on {tenth.sum()} of {len(tenth)} data sets."
    yield Verdict("n/10 is the best number of cohorts", outcome_of(tenth.all()), evidence)
    for benchmark, own in learned.groupby("benchmark", sort=False):
        yield _against_quoted(own, benchmark)


def _protocols(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for data, own in rows.groupby("data", sort=False):
        tried = own[own["split"] == "validation"]
        test = own[(own["split"] == "test") & (own["method"] == LEARNED)].iloc[0]
        errors = [f"{k:.0f}: {100 * wape:.3f}" for k, wape in tried[["k", "wape"]].to_numpy()]
        lines.append(
            {
                "data": data,
                "series × steps": f"{test['n_series']} × {test['n_points'] // test['n_series']:,}",
                "windows": int(test["windows"]),
                "lags": test["n_lags"],
                "shortened": bool(test["shortened"]),
                "validation WAPE % by k": "; ".join(errors),
                "k": int(test["k"]),
            }
        )
    return pd.DataFrame(lines)


def _in_papers_units(rows: pd.DataFrame, metrics: list[str]) -> pd.DataFrame:
    return rows[metrics] * [100 if metric.endswith("ape") else 1 for metric in metrics]


def _beside(rows: pd.DataFrame, benchmark: str) -> pd.DataFrame:
    paper, lines = PUBLISHED[benchmark], []
    for (data, method), own in rows.groupby(["data", "method"], sort=False):
        scores = _in_papers_units(own, paper["metrics"])
        lines.append([f"ours: {data}", method, *(_mean_and_sd(scores[m]) for m in scores)])
    sources = {"measured": "paper", "quoted": f"quoted from {paper['quoted_from']}"}
    for part, source in sources.items():
        lines += [[source, method, *scores] for method, scores in paper[part].items()]
    headings = [m.upper() + (" %" if m.endswith("ape") else "") for m in paper["metrics"]]
    return pd.DataFrame(lines, columns=["source", "method", *headings])


def _mean_and_sd(scores: pd.Series) -> str:
    digits = 4 if scores.mean() < 1 else 3 if scores.mean() < 10 else 2
    return f"{scores.mean():.{digits}f}" + (f" ± {scores.std():.{digits}f}" * (len(scores) > 1))


def _lower_everywhere(claim: str, wape: pd.DataFrame, control: str) -> Verdict:
    # With one cohort, learned and random cohorts are the same model.
    change = (wape[LEARNED] / wape[control] - 1).loc[lambda values: values.abs() > 1e-9]
    if change.empty:
        return Verdict(claim, _UNTESTABLE, "The two models are the same here.")
    evidence = "; ".join(f"{data} {value:+.1%}" for data, value in change.items())
    return Verdict(claim, outcome_of(change.max() < 0), f"Change in absolute error: {evidence}.")


def _against_quoted(rows: pd.DataFrame, benchmark: str) -> Verdict:
    paper = PUBLISHED[benchmark]
    claim, metric = f"On {benchmark}, no quoted baseline is better", paper["metrics"][0]
    rows = rows[rows["complete"] & ~rows["shortened"]]
    if rows.empty:
        return Verdict(claim, _UNTESTABLE, "Only a part of the data set was run.")
    rival, (best, *_) = min(paper["quoted"].items(), key=lambda item: item[1][0])
    ours = _in_papers_units(rows, [metric])[metric].groupby(rows["scaling"]).mean()
    found = " and ".join(f"{v:.3g}" + (f" ({unit})" if unit else "") for unit, v in ours.items())
    evidence = f"{metric.upper()} is {found}; the best quoted is {rival}'s {best:g}."
    if ours.min() <= best < ours.max():
        return Verdict(claim, _UNTESTABLE, f"{evidence} The unstated scaling decides.")
    return Verdict(claim, outcome_of(ours.max() <= best), evidence)


def _draw(change: pd.DataFrame) -> Any:
    figure, panel = new_figure(size=(8, 1.4 + 0.5 * len(change)))
    places = np.arange(len(change))
    for offset, method in enumerate(change):
        panel.barh(places + (offset - 1) * 0.27, 100 * change[method], 0.25, label=method)
    panel.axvline(0, color="black", linewidth=0.8)
    panel.set_yticks(places, change.index)
    panel.invert_yaxis()
    panel.set_xlabel("absolute error against scalar AR's, % (lower is better)")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure
