"""Tables 1 to 4 beside the published figures, and the claims of section 3."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import TRIALS, Estimate
from cohortcast.report.experiment.cells import Formatted
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
)

from ..paired import judge
from ..rivals import Pairing, is_rival, rivals_table
from .methods import CPAGM, DEFAULTS, GLOBAL, SHUFFLED, TITLES, title_of
from .scenario_summary import BETTER, CELL, SHORT, published

_SHOWN = {
    "ari": [DEFAULTS, CPAGM, "lm", "gmfbc", "gmfbc-log", "dtw", "ks"],
    "mae": [DEFAULTS, CPAGM, SHUFFLED, GLOBAL, "lm", "gmfbc", "gmfbc-log", "gmap"],
}
_CLAIMS = {"ari": "finds the processes better than", "mae": "forecasts better than"}
_MARGIN = 0.03


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    # A later run may repeat some cells with more trials, for one claim.
    cells = rows[rows["part"] == "cell"].drop_duplicates(["scenario", *CELL, "method"])
    for scenario, own in cells.groupby("scenario"):
        for metric in BETTER:
            caption = f"Scenario {scenario}: mean {metric.upper()}, beside the published"
            yield Table(f"{metric}-{scenario}", caption, _grid(own, metric))
    yield Figure("ari", "Mean ARI against length, over the values of N", partial(_draw, cells))
    for metric in BETTER:
        if len(leads := _leads(rows, metric)):
            caption = (
                f"Mean {metric.upper()} of CPAGM and of each rival, on the panels that both saw"
            )
            yield Table(f"leads-{metric}", caption, _paired(leads))
    further = cells.loc[is_rival(cells), "method"]
    leads = rows[(rows["part"] == "lead") & rows["method"].isin(further)]
    found = [
        Pairing(f"scenario {row['scenario']:.0f}", row["method"], row["metric"], _effect(row), True)
        for _, row in leads.iterrows()
    ]
    yield from rivals_table("CPAGM", found)
    yield from verdicts(rows)


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """Of the first cell."""
    first = rows[(rows["part"] == "cell") & (rows["method"] == CPAGM)].iloc[0]
    return {f"{metric}_cpagm": round(first[metric], 3) for metric in BETTER}


def verdicts(rows: pd.DataFrame) -> Iterator[Verdict]:
    claim = f"CPAGM's mean ARI is at most {_MARGIN} below the published one"
    yield _judged(claim, rows[rows["part"] == "gap"], "Ours less the published", -_MARGIN)
    for metric, better in _CLAIMS.items():
        leads = _leads(rows, metric)
        for rival in [method for method in _SHOWN[metric] if method not in (DEFAULTS, CPAGM)]:
            own, claim = leads[leads["method"] == rival], f"CPAGM {better} {TITLES[rival]}"
            if rival == "ks":  # The paper calls the two alike in scenario 2.
                own = own[own["scenario"] == 1]
            yield _judged(claim, own, f"Lead in {metric.upper()}")
    claim = f"More series per process help CPAGM when T is at most {SHORT}"
    yield _judged(claim, rows[rows["part"] == "more series"], "ARI from the fewest to the most")


def _judged(claim: str, rows: pd.DataFrame, effect: str, least: float = 0.0) -> Verdict:
    """Of several runs of a scenario, that with the most cells counts, and then the most trials."""
    ordered = rows.sort_values([x for x in ("scenario", "cells", "effect_count") if x in rows])
    effects = {
        f"{effect} in scenario {row['scenario']:.0f}": _effect(row) for _, row in ordered.iterrows()
    }
    if len(effects) == 1:
        claim += f", in scenario {rows['scenario'].iloc[0]:.0f}"
    return judge(claim, effects, above=least, spec="+.3f")


def _effect(row: pd.Series) -> Estimate:
    return Estimate.in_row(row, "effect", TRIALS)


def _leads(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    leads = rows[(rows["part"] == "lead") & rows["method"].isin(_SHOWN[metric])]
    return leads[leads["metric"] == metric] if len(leads) else leads


def _paired(leads: pd.DataFrame) -> pd.DataFrame:
    def line(row: pd.Series) -> dict[str, Any]:
        return {
            "scenario": int(row["scenario"]),
            "rival": TITLES[row["method"]],
            "cells": int(row["cells"]),
            "trials": int(row["effect_count"]),
            "CPAGM": Formatted(row["cpagm_mean"], ".3f"),
            "the rival": Formatted(row["rival_mean"], ".3f"),
            "CPAGM's lead": Formatted(_effect(row), "+.3f"),
            "published lead": Formatted(row.get("published_lead", np.nan), "+.3f"),
        }

    return pd.DataFrame([line(row) for _, row in leads.iterrows()])


def _published(row: Any, metric: str) -> float:
    table, cell = published(int(row["scenario"]), metric), tuple(row[key] for key in CELL)
    known = row["method"] in table and cell in table.index
    return table.loc[cell, row["method"]] if known else np.nan


def _grid(rows: pd.DataFrame, metric: str) -> pd.DataFrame:
    further = rows.loc[is_rival(rows) & rows[metric].notna(), "method"].unique()
    methods = [method for method in (*_SHOWN[metric], *further) if method in set(rows["method"])]
    lines = []
    for (length, size), cell in rows.groupby(CELL):
        line: dict[str, Any] = {"T": int(length), "N": int(size)}
        for method in methods:
            own = cell[cell["method"] == method]
            line[title_of(method)] = Formatted(own[metric].mean(), ".3f")
            if method in published(1, metric):
                theirs = _published({**cell.iloc[0], "method": method}, metric)
                line[f"{title_of(method)}, published"] = Formatted(theirs, ".3f")
        lines.append(line | _differing(cell[cell["method"].isin(methods)], metric))
    return pd.DataFrame(lines)


def _differing(cell: pd.DataFrame, metric: str) -> dict[str, str]:
    """The rivals that CPAGM does not lead on the same panels, by a 95% interval."""
    leads = {
        title_of(row["method"]): Estimate.in_row(row, f"{metric}_lead")
        for _, row in cell.iterrows()
        if row["method"] != DEFAULTS and pd.notna(row.get(f"{metric}_lead"))
    }
    return {
        "ahead of CPAGM": "; ".join(name for name, lead in leads.items() if lead.below()),
        "not told apart": "; ".join(
            x for x, lead in leads.items() if not (lead.below() or lead.above())
        ),
    }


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
