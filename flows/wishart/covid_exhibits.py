"""The tables, figures and verdicts of the COVID-19 study."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.report.exhibits import Exhibit, Figure, Table, Verdict, new_figure, outcome_of
from flows.wishart.covid import GROUPS, LAGS
from flows.wishart.published import PUBLISHED

_LAG_COLUMNS = [f"lag {lag}" for lag in range(1, LAGS + 1)]
_MARGIN = 0.06


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    part = {name: own.dropna(axis=1, how="all") for name, own in rows.groupby("part")}
    sweep, groups, merged = part["criteria"], part["groups"], part["merged"]
    chosen = sweep.set_index("groups").groupby("method")[["bic", "aic", "mixture-bic"]].idxmin()
    yield Table("counts", "The number of groups that each criterion chooses", chosen.reset_index())
    yield Figure("bic", "BIC against the number of groups", partial(_draw_bic, sweep))
    yield Table("coefficients", "AR(7) coefficients of five groups", _coefficients(groups))
    columns = ["method", "group", "counties", "median_population", "names"]
    both = pd.concat([groups, merged])
    yield Table("groups", "The groups' counties", both[columns])
    yield Figure("population", "Groups against population", partial(_draw_populations, both))
    if "pair" in part:
        columns = ["group", "names", "gap", "population_factor", "gap_after"]
        caption = "Gap to Table 3 before and after scaling the first county's population"
        yield Table("pair", caption, part["pair"][columns])
    columns = ["redraws", "population_error", "least_gap", "largest_gap", "fewest_groups"]
    redrawn = part["redrawn"][[*columns, "most_groups", "share_with_five"]]
    yield Table("redrawn", "Gap to Table 3 and BIC's choice on redrawn populations", redrawn)
    scores = part["backtest"][["method", "wape", "mae", "rmse"]].sort_values("wape")
    yield Table("backtest", "Cases per 100,000, forecast for each of the last four weeks", scores)
    yield from _verdicts(int(chosen.loc["hsm start", "bic"]), groups, merged, scores)


def _coefficients(groups: pd.DataFrame) -> pd.DataFrame:
    paper = pd.DataFrame(PUBLISHED["coefficients"], columns=_LAG_COLUMNS)
    errors = PUBLISHED["first_standard_errors"]
    paper = paper.assign(method="paper", group=paper.index + 1, first_standard_error=errors)
    both = pd.concat([paper, groups]).sort_values("group", kind="stable")
    numbers = both[[*_LAG_COLUMNS, "first_standard_error", "gap"]]
    shown = numbers.map("{:.3f}".format, na_action="ignore")
    table = pd.concat([both[["group", "method", "counties"]], shown], axis=1)
    return table.rename(columns={"first_standard_error": "SE of lag 1", "gap": "largest gap"})


def _verdicts(
    count: int, groups: pd.DataFrame, merged: pd.DataFrame, scores: pd.DataFrame
) -> Iterator[Verdict]:
    evidence = f"from the HSM start it chooses {count}"
    yield Verdict(f"BIC chooses {GROUPS} groups", outcome_of(count == GROUPS), evidence)
    gaps = groups.groupby("method")["gap"].max()
    yield Verdict(
        f"Five groups have Table 3's coefficients, within {_MARGIN}",
        outcome_of(gaps.min() <= _MARGIN),
        "largest gap: " + ", ".join(f"{gap:.3f} ({method})" for method, gap in gaps.items()),
    )
    ours = groups[groups["method"] == "hsm start"]
    largest = ours["counties"].max(), merged["counties"].max()
    yield Verdict(
        "The mixture's groups are more even than HSM's",
        outcome_of(largest[0] < largest[1]),
        f"the largest has {largest[0]:.0f} counties against {largest[1]:.0f}",
    )
    by_size = ours.sort_values("median_population")
    order = by_size["median_population"].corr(by_size["lag 1"], method="spearman")
    yield Verdict(
        "Groups of more populous counties are more autocorrelated",
        outcome_of(order > 0.8),
        "by rising median population, lag 1 is "
        + ", ".join(map("{:.2f}".format, by_size["lag 1"])),
    )
    wape = scores.set_index("method")["wape"]
    if {"armm", "local-ar", "pooled-ar"} <= set(wape.index):
        wape = wape[["armm", "local-ar", "pooled-ar"]]
        yield Verdict(
            "Group models forecast better than local or pooled ones (implied, not tested there)",
            outcome_of(wape.idxmin() == "armm"),
            "WAPE: " + ", ".join(f"{method} {value:.3g}" for method, value in wape.items()),
        )


def _draw_bic(sweep: pd.DataFrame) -> Any:
    figure, axes = new_figure()
    several = sweep[sweep["groups"] > 1]
    for method, own in several.groupby("method"):
        axes.plot(own["groups"], own["bic"] - several["bic"].min(), marker="o", label=method)
    axes.axvline(GROUPS, color="grey", linestyle=":", label="the paper's choice")
    axes.set(xlabel="groups", ylabel="BIC above the lowest")
    axes.legend(frameon=False)
    return figure


def _draw_populations(groups: pd.DataFrame) -> Any:
    titles = {
        "hsm start": "Mixture, HSM start",
        "many starts": "Mixture, many starts",
        "hsm": "HSM",
    }
    figure, panels = new_figure(1, len(titles), sharex=True, sharey=True)
    for axes, (method, title) in zip(panels, titles.items(), strict=True):
        for row in groups[groups["method"] == method].itertuples():
            people = row.details["populations"]
            offsets = (np.arange(len(people)) % 5 - 2) * 0.07 * (len(people) > 3)
            axes.scatter(people, row.group + offsets, s=18, alpha=0.8)
        axes.set(title=title, xscale="log", xlabel="county population", yticks=range(1, GROUPS + 1))
    panels[0].set_ylabel("group")
    return figure
