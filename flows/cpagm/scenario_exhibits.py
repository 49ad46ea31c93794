"""Tables 1 to 4 beside the published figures, and the claims of section 3."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import p_lower
from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, new_figure, outcome_of
from flows.cpagm.methods import PUBLISHED, TITLES

CELL = ["scenario", "length", "per_process"]
DEFAULTS = "CPAGM, defaults"
LEVEL = 0.01
_UNTESTABLE = "not testable on this data"


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"].astype({"per_process": int, "trials": int})
    rows["title"] = rows["method"].map(TITLES).where(rows["recipe"] == "paper", DEFAULTS)
    for metric in ("ari", "mae"):
        rows = rows.merge(_published(metric), on=[*CELL, "method"], how="left")
    for scenario, own in rows.groupby("scenario"):
        for metric in ("ari", "mae"):
            caption = (
                f"Scenario {scenario}: mean {metric.upper()} (published). "
                f"* behind the paper's CPAGM at level {LEVEL}, † ahead of it"
            )
            yield Table(f"{metric}-{scenario}", caption, _table(own, metric))
    yield Figure("ari", "Mean ARI against length, over the values of N", partial(_draw, rows))
    yield _reaches_the_paper(rows[rows["recipe"] == "defaults"])
    for metric, claim in (("ari", "finds the processes"), ("mae", "forecasts")):
        for method in _methods(metric)[1:]:
            own = rows[rows["method"] == method]
            yield _beats(own, metric, f"CPAGM {claim} better than {TITLES[method]}")
    yield _gains_from_more_series(rows[rows["title"] == TITLES["cpagm"]])


def _methods(metric: str) -> list[str]:
    return [method for method in TITLES if method in PUBLISHED[metric]["methods"]]


def _published(metric: str) -> pd.DataFrame:
    cells = [[scenario, *row] for scenario in (1, 2) for row in PUBLISHED[metric][scenario]]
    wide = pd.DataFrame(cells, columns=[*CELL, *PUBLISHED[metric]["methods"]])
    return wide.melt(CELL, var_name="method", value_name=f"published_{metric}")


def _table(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    def text(row: pd.Series) -> str:
        p, published = row.get(f"{metric}_p", np.nan), row[f"published_{metric}"]
        ahead = p > 1 - LEVEL and row["trials"] > 1 and row[f"{metric}_behind"] < 0
        mark = "*" if p < LEVEL else "†" if ahead else ""
        shown = row["title"] != DEFAULTS and pd.notna(published)
        return f"{row[metric]:.3f}{mark}" + (f" ({published:.3f})" if shown else "")

    rows = rows[rows["method"].isin(_methods(metric))]
    trials = rows.groupby("title")["trials"].min()
    titles = [title for title in (DEFAULTS, *TITLES.values()) if title in trials]
    cells = rows.assign(text=rows.apply(text, axis=1))
    table = cells.pivot(index=CELL[1:], columns="title", values="text")[titles].fillna("not run")
    table.index = pd.Index([f"{length}, {size}" for length, size in table.index])
    table.loc["trials"] = trials[titles].astype(str)
    return table.rename_axis(index="T, N", columns=None).reset_index()


def _reaches_the_paper(rows: pd.DataFrame) -> Verdict:
    claim = (
        "Our defaults come within 0.03 of the published ARI in every cell, "
        "and reach 0.99 where T ≥ 100 and N ≥ 10"
    )
    gaps = (rows["ari"] - rows["published_ari"]).dropna()
    large = rows.loc[(rows["length"] >= 100) & (rows["per_process"] >= 10), "ari"]
    if gaps.empty or large.empty:
        return Verdict(claim, _UNTESTABLE, "The run lacks such cells.")
    evidence = (
        f"Ours less the published ranges from {gaps.min():+.3f} to {gaps.max():+.3f} in "
        f"{len(gaps)} cells of at least {rows['trials'].min()} trials. The lowest of the "
        f"{len(large)} large cells is {large.min():.3f}."
    )
    return Verdict(claim, outcome_of(gaps.min() >= -0.03 and large.min() >= 0.99), evidence)


def _beats(rows: pd.DataFrame, metric: str, claim: str) -> Verdict:
    """One t-test with the cells as its pairs, so that a method with few trials can be judged."""
    behind = rows.get(f"{metric}_behind", pd.Series()).dropna().to_numpy(float)
    if len(behind) < 10:
        return Verdict(claim, _UNTESTABLE, f"The test needs 10 cells; the run has {len(behind)}.")
    p = p_lower(np.zeros(len(behind)), behind)
    evidence = (
        f"{metric.upper()} is better in {(behind > 0).sum()} of {len(behind)} cells, "
        f"by {behind.mean():.3f} on average (p = {p:.1g})."
    )
    return Verdict(claim, outcome_of(p < LEVEL), evidence)


def _gains_from_more_series(rows: pd.DataFrame) -> Verdict:
    claim = "More series per process help CPAGM when the series are short"
    ari = rows[rows["length"] <= 50].groupby("per_process")["ari"].mean()
    if len(ari) < 2:
        return Verdict(claim, _UNTESTABLE, "The run needs T ≤ 50 and two values of N.")
    steps = ", ".join(f"{value:.3f} at N = {size}" for size, value in ari.items())
    return Verdict(claim, outcome_of(ari.iloc[-1] > ari.iloc[0]), f"ARI for T ≤ 50: {steps}.")


def _draw(rows: pd.DataFrame) -> Any:
    scenarios = rows[rows["method"].isin(_methods("ari"))].groupby("scenario")
    figure, axes = new_figure(1, len(scenarios), sharey=True, squeeze=False)
    for panel, (scenario, own) in zip(axes[0], scenarios, strict=True):
        for title, method in own.groupby("title"):
            means = method.groupby("length")[["ari", "published_ari"]].mean()
            [line] = panel.plot(means["ari"], marker="o", markersize=4, label=title)
            if title != DEFAULTS:
                panel.plot(means["published_ari"], ":", color=line.get_color())
        lengths = sorted(set(own["length"]))
        panel.set(title=f"Scenario {scenario}", xlabel="T", xscale="log")
        panel.set_xticks(lengths, map(str, lengths))
        panel.minorticks_off()
    axes[0, 0].set_ylabel("ARI (dotted: published)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
