"""Tables 1 to 4 beside the published figures, and the claims of section 3."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import Answer, Estimate, all_of
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)

from .methods import CPAGM, DEFAULTS, GLOBAL, SHUFFLED, TITLES
from .scenario_summary import BETTER, CELL, SHORT, published

_SHOWN = {
    "ari": [DEFAULTS, CPAGM, "lm", "gmfbc", "gmfbc-log", "dtw", "ks"],
    "mae": [DEFAULTS, CPAGM, SHUFFLED, GLOBAL, "lm", "gmfbc", "gmfbc-log", "gmap"],
}
_CLAIMS = {"ari": "finds the processes better than", "mae": "forecasts better than"}
_MARGIN = 0.03


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    cells = rows[rows["part"] == "cell"]
    for scenario, own in cells.groupby("scenario"):
        for metric in BETTER:
            caption = (
                f"Scenario {scenario}: mean {metric.upper()}, with the published in brackets. "
                "* is behind CPAGM on the same panels and † ahead of it, by a 95% interval"
            )
            yield Table(f"{metric}-{scenario}", caption, _grid(own, metric))
    yield Figure("ari", "Mean ARI against length, over the values of N", partial(_draw, cells))
    for metric in BETTER:
        if len(leads := _leads(rows, metric)):
            caption = (
                f"Mean {metric.upper()} of CPAGM and of each rival, on the panels that both saw"
            )
            yield Table(f"leads-{metric}", caption, _paired(leads))
    yield from verdicts(rows)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """Of the first cell."""
    first = rows[(rows["part"] == "cell") & (rows["method"] == CPAGM)].iloc[0]
    return {f"{metric}_cpagm": round(first[metric], 3) for metric in BETTER}


def verdicts(rows: pd.DataFrame) -> Iterator[Verdict]:
    claim = f"CPAGM's mean ARI is at most {_MARGIN} below the published one"
    gaps = rows[rows["part"] == "gap"]
    yield _judged(claim, gaps, "Ours less the published is", lambda gap: gap.above(-_MARGIN))
    for metric, better in _CLAIMS.items():
        leads = _leads(rows, metric)
        for rival in [method for method in _SHOWN[metric] if method not in (DEFAULTS, CPAGM)]:
            own, claim = leads[leads["method"] == rival], f"CPAGM {better} {TITLES[rival]}"
            if rival == "ks":  # The paper calls the two alike in scenario 2.
                own, claim = own[own["scenario"] == 1], f"{claim}, in scenario 1"
            yield _judged(claim, own, f"Its lead in {metric.upper()} is", Estimate.above)
    claim = f"More series per process help CPAGM when T is at most {SHORT}"
    gains = rows[rows["part"] == "more series"]
    yield _judged(claim, gains, "From the fewest to the most, ARI moves by", Estimate.above)


def _judged(
    claim: str, rows: pd.DataFrame, opening: str, rule: Callable[[Estimate], Answer]
) -> Verdict:
    effects = {row["scenario"]: Estimate.in_row(row, "effect") for _, row in rows.iterrows()}
    if not effects:
        return Verdict(claim, "not testable on this data", "The run lacks such cells.")
    found = " and ".join(f"{effect:+.3f} in scenario {at:.0f}" for at, effect in effects.items())
    return Verdict(claim, outcome_of(all_of(map(rule, effects.values()))), f"{opening} {found}.")


def _leads(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    leads = rows[(rows["part"] == "lead") & rows["method"].isin(_SHOWN[metric])]
    return leads[leads["metric"] == metric] if len(leads) else leads


def _paired(leads: pd.DataFrame) -> pd.DataFrame:
    def line(row: pd.Series) -> dict[str, Any]:
        theirs = row.get("published_lead", np.nan)
        return {
            "scenario": int(row["scenario"]),
            "rival": TITLES[row["method"]],
            "cells": int(row["cells"]),
            "CPAGM": f"{row['cpagm_mean']:.3f}",
            "the rival": f"{row['rival_mean']:.3f}",
            "CPAGM's lead": f"{Estimate.in_row(row, 'effect'):+.3f}",
            "published lead": f"{theirs:+.3f}" if pd.notna(theirs) else "",
        }

    return pd.DataFrame([line(row) for _, row in leads.iterrows()])


def _published(row: pd.Series, metric: str) -> float:
    table, cell = published(int(row["scenario"]), metric), tuple(row[CELL])
    known = row["method"] in table and cell in table.index
    return table.loc[cell, row["method"]] if known else np.nan


def _grid(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    def text(row: pd.Series) -> str:
        theirs, mark = _published(row, metric), ""
        if pd.notna(row.get(f"{metric}_lead")):
            lead = Estimate.in_row(row, f"{metric}_lead")
            mark = "*" if lead.above() else "†" if lead.below() else ""
        return f"{row[metric]:.3f}{mark}" + (f" ({theirs:.3f})" if pd.notna(theirs) else "")

    trials = rows.groupby("method")["trials"].min()
    methods = [method for method in _SHOWN[metric] if method in trials]
    rows = rows[rows["method"].isin(methods)]
    cells = rows.assign(text=rows.apply(text, axis=1))
    table = cells.pivot(index=CELL, columns="method", values="text")[methods].fillna("not run")
    table.index = pd.Index([f"{length:.0f}, {size:.0f}" for length, size in table.index])
    table.loc["trials"] = trials[methods].map("{:.0f}".format)
    return table.rename(columns=TITLES).rename_axis(index="T, N", columns=None).reset_index()


def _draw(rows: pd.DataFrame) -> Any:
    methods = [CPAGM, "lm", "gmfbc", "dtw", "ks"]
    rows = rows[rows["method"].isin(methods)]
    rows = rows.assign(published=rows.apply(_published, axis=1, metric="ari"))
    scenarios = rows.groupby("scenario")
    figure, axes = new_figure(1, len(scenarios), sharey=True, squeeze=False)
    for panel, (scenario, own) in zip(axes[0], scenarios, strict=True):
        for method, line in own.groupby("method", sort=False):
            means = line.groupby("length")[["ari", "published"]].mean()
            colour = f"C{methods.index(str(method))}"
            panel.plot(means["ari"], "o-", color=colour, markersize=4, label=TITLES[str(method)])
            panel.plot(means["published"], ":", color=colour)
        lengths = sorted(set(own["length"].astype(int)))
        panel.set(title=f"Scenario {scenario}", xlabel="T", xscale="log")
        panel.set_xticks(lengths, map(str, lengths))
        panel.minorticks_off()
    axes[0, 0].set_ylabel("ARI (dotted: published)")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
