"""Table 5 and Figures 1 to 3 beside the published figures, and the claims of section 4."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, new_figure, outcome_of
from flows.cpagm.m1 import SMAPE
from flows.cpagm.methods import PUBLISHED, TITLES

PAPER = "paper"  # The sweep that the published figures stand beside.
_HORIZON = "h=5 "


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    yield Table("defaults", "sMAPE (%) with no setting chosen", _defaults(rows))
    sweeps = rows[rows["part"] == "sweep"]
    if sweeps.empty:
        return
    yield Table("pairs", "Test sMAPE (%) at the chosen (K, l)", _pairs(sweeps))
    for dataset, own in sweeps.groupby("dataset", sort=False):
        yield Figure(str(dataset), f"{dataset}: test sMAPE against lags", partial(_draw, own))
    for recipe, own in sweeps.groupby("recipe", sort=False):
        ours = own[own["method"] == "cpagm"].set_index("dataset")
        if ours.empty:
            continue
        rivals = {TITLES["global"]: ours[f"global_{SMAPE}"]}
        for method, rival in own[own["method"] != "cpagm"].groupby("method", sort=False):
            rivals[TITLES[str(method)]] = rival.set_index("dataset")[SMAPE]
        best = pd.DataFrame(rivals).min(axis=1)
        claim = f"CPAGM beats {', '.join(rivals)} on every set (recipe: {recipe})"
        yield _beats(claim, ours[SMAPE], best, "the best rival")
        wins, pairs = int(ours["split_wins"].sum()), int(ours["split_pairs"].sum())
        yield Verdict(
            f"K > 1 beats one global model at every (K, l) (recipe: {recipe})",
            outcome_of(wins == pairs),
            f"It does in {wins} of {pairs} pairs.",
        )
        local = rows[rows["method"] == "arima"].set_index("dataset")[SMAPE]
        if len(local):
            yield _beats(f"CPAGM beats local ARIMA (recipe: {recipe})", ours[SMAPE], local, "ARIMA")


def _beats(claim: str, ours: pd.Series, theirs: pd.Series, rival: str) -> Verdict:
    both = (100 * pd.DataFrame({"ours": ours, "theirs": theirs}, index=ours.index)).dropna()
    scores = ", ".join(f"{name} {a:.2f} and {b:.2f}" for name, (a, b) in both.iterrows())
    evidence = f"CPAGM and {rival}, with (K, l) from validation: {scores}."
    return Verdict(claim, outcome_of((both["ours"] < both["theirs"]).all()), evidence)


def _published(row: pd.Series, method: str) -> str:
    comparable = row["complete"] and row["protocol"].startswith(_HORIZON)
    figures = PUBLISHED["m1"].get(row["dataset"], {}).get(method) if comparable else None
    return _with_pair(*figures) if figures else ""


def _with_pair(percent: float, *pair: float) -> str:
    return f"{percent:.2f}" + (f" ({pair[0]:.0f}, {pair[1]:.0f})" if pair else "")


def _defaults(rows: pd.DataFrame) -> pd.DataFrame:
    lines = []
    for dataset, own in rows.groupby("dataset", sort=False):
        line = {"data": dataset}
        for _, row in own[own["part"] == "fixed"].iterrows():
            line[row["method"]] = _with_pair(100 * row[SMAPE])
        for _, row in own[own["part"] == "seeds"].iterrows():
            mean, low, high = 100 * row[[SMAPE, "lowest", "highest"]]
            line[f"cpagm, {row['seeds']:.0f} seeds"] = f"{mean:.2f} ({low:.2f} to {high:.2f})"
        for method in ("cpagm", "lm"):
            line[f"published {TITLES[method]}"] = _published(own.iloc[0], method)
        lines.append(line)
    return pd.DataFrame(lines).fillna("not run")


def _pairs(sweeps: pd.DataFrame) -> pd.DataFrame:
    def chosen(row: pd.Series, prefix: str) -> str:
        return _with_pair(100 * row[prefix + SMAPE], row[f"{prefix}cohorts"], row[f"{prefix}lags"])

    lines = []
    for _, row in sweeps.iterrows():
        prefixes = {row["method"]: ""} | ({"global": "global_"} if row["method"] == "cpagm" else {})
        lines += [
            {
                "data": row["dataset"],
                "recipe": row["recipe"],
                "method": TITLES[method],
                "chosen on validation": chosen(row, prefix),
                "chosen on test": chosen(row, f"{prefix}hindsight_"),
                "published (on test)": _published(row, method) if row["recipe"] == PAPER else "",
            }
            for method, prefix in prefixes.items()
        ]
    return pd.DataFrame(lines)


def _draw(sweeps: pd.DataFrame) -> Any:
    recipes, methods = list(sweeps["recipe"].unique()), list(sweeps["method"].unique())
    shape = len(recipes), len(methods)
    size = 2 + 2.9 * len(methods), 0.4 + 2.3 * len(recipes)
    figure, axes = new_figure(*shape, size=size, sharex=True, sharey="row", squeeze=False)
    for _, row in sweeps.iterrows():
        panel = axes[recipes.index(row["recipe"]), methods.index(row["method"])]
        for cohorts, line in pd.DataFrame(row["details"]["grid"]).groupby("cohorts"):
            style = {"color": "black", "linewidth": 2, "zorder": 3} if cohorts == 1 else {}
            panel.plot(line["lags"], 100 * line["test"], ".-", label=f"K = {cohorts}", **style)
        panel.set_title(f"{TITLES[row['method']]}, recipe: {row['recipe']}", fontsize="medium")
    for panel in axes.ravel():
        panel.set_visible(panel.has_data())
    figure.supxlabel("lags", fontsize="medium")
    figure.supylabel("sMAPE (%)", fontsize="medium")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    return figure
