"""The tables, figures and verdicts of the COVID-19 study."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import Estimate, all_of
from cohortcast.report.experiment.cells import Formatted, Spread
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)

from ..periods import in_papers_period
from . import backtest_exhibits
from .backtest import DEFAULTS
from .counties import GROUPS, LAGS
from .covid import HSM_START, MANY_STARTS
from .published import PUBLISHED
from .underflow import UNDERFLOW

LAG_COLUMNS = [f"lag {lag}" for lag in range(1, LAGS + 1)]
ERROR_COLUMNS = [f"error {lag}" for lag in range(1, LAGS + 1)]
_MARGIN = 0.06
_ERROR_MARGIN = 0.2
_EXACT = "none: nothing is random"


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    part = _parts(rows)
    if "criteria" in part:
        yield from _table_3(part)
    yield from backtest_exhibits.present(rows)


def _table_3(part: dict[Any, pd.DataFrame]) -> Iterator[Exhibit]:
    sweep, groups = part["criteria"], part["groups"]
    chosen = _chosen(sweep)
    yield Table("counts", "The number of groups that each criterion chooses", chosen.reset_index())
    yield Figure("bic", "BIC against the number of groups", partial(_draw_bic, sweep))
    caption = "AR(7) coefficients of five groups, ± their standard errors"
    yield Table("coefficients", caption, _coefficients(groups))
    both = pd.concat([groups, part["merged"]])
    columns = ["method", "group", "counties", "median_population", "names"]
    yield Table("groups", "The groups' counties", both[columns])
    yield Figure("population", "Groups against population", partial(_draw_populations, both))
    if "pair" in part:
        columns = ["group", "names", "gap", "population_factor", "gap_after"]
        caption = "Gap to Table 3 before and after scaling the first county's population"
        yield Table("pair", caption, part["pair"][columns])
    columns = ["population_error", "mean_gap_count", "least_gap", "mean_gap", "largest_gap"]
    gaps = part["redrawn"][columns].rename(columns={"mean_gap_count": "redraws"})
    yield Table("redrawn", "The largest gap to Table 3, on redrawn populations", gaps)
    caption = "The number of groups that BIC chooses from the HSM start, by arithmetic"
    yield Table("choices", caption, _choices(part["choices"]))

    yield from table_verdicts(int(chosen.loc[HSM_START, "bic"]), groups)
    yield _cause(part["choices"])
    yield from _traits(part["traits"].iloc[0])


def headline(rows: pd.DataFrame) -> dict[str, float]:
    part = _parts(rows)
    scores = in_papers_period(part["backtest"]).groupby(["dataset", "method"], sort=False)["wape"]
    wape = {"wape": scores.mean().xs(DEFAULTS, level="method").iloc[0]}
    if "criteria" not in part:
        return wape
    return {
        "groups_by_bic": float(_chosen(part["criteria"]).loc[HSM_START, "bic"]),
        "largest_gap": round(part["groups"].groupby("method")["gap"].max()[HSM_START], 3),
        **wape,
    }


def table_verdicts(count: int, groups: pd.DataFrame) -> Iterator[Verdict]:
    """Nothing is random from the paper's start, and the counties are all that there are."""
    evidence = f"From the paper's start it chooses {count}."
    yield Verdict(
        f"BIC chooses {GROUPS} groups", outcome_of(count == GROUPS), evidence, unit=_EXACT
    )
    gaps, ours = groups.groupby("method")["gap"].max(), groups[groups["method"] == HSM_START]
    other = f", and {gaps[MANY_STARTS]:.3f} from many starts" if MANY_STARTS in gaps else ""
    complete = len(ours) == GROUPS
    yield Verdict(
        f"Five groups have Table 3's coefficients, within {_MARGIN}",
        outcome_of(complete and gaps[HSM_START] <= _MARGIN),
        f"The largest of {len(ours) * LAGS} gaps is {gaps[HSM_START]:.3f} from the paper's start"
        f"{other}.",
        unit=_EXACT,
    )
    theirs = np.array(PUBLISHED["standard_errors"])[ours["group"].astype(int) - 1]
    changes = ours[ERROR_COLUMNS].to_numpy() / theirs - 1
    yield Verdict(
        f"They have Table 3's standard errors, within {_ERROR_MARGIN:.0%}",
        outcome_of(complete and np.abs(changes).max() <= _ERROR_MARGIN),
        f"The {changes.size} errors differ by {changes.min():+.0%} to {changes.max():+.0%}.",
        unit=_EXACT,
    )


def _parts(rows: pd.DataFrame) -> dict[Any, pd.DataFrame]:
    return {name: own.dropna(axis=1, how="all") for name, own in rows.groupby("part")}


def _chosen(sweep: pd.DataFrame) -> pd.DataFrame:
    return sweep.set_index("groups").groupby("method")[["bic", "aic", "mixture-bic"]].idxmin()


def _coefficients(groups: pd.DataFrame) -> pd.DataFrame:
    figures = np.hstack([PUBLISHED["coefficients"], PUBLISHED["standard_errors"]])
    paper = pd.DataFrame(figures, columns=LAG_COLUMNS + ERROR_COLUMNS)
    both = pd.concat([paper.assign(method="paper", group=paper.index + 1), groups])
    both = both.sort_values("group", kind="stable").reset_index(drop=True)
    table = both[["group", "method", "counties"]].copy()
    for lag, error in zip(LAG_COLUMNS, ERROR_COLUMNS, strict=True):
        table[lag] = list(map(partial(Spread, spec=".3f"), both[lag], both[error]))
    return table.assign(**{"largest gap": [Formatted(gap, ".3f") for gap in both["gap"]]})


def _choices(rows: pd.DataFrame) -> pd.DataFrame:
    table = rows.groupby("method", sort=False)[["groups"]].first()
    for (error, method), row in rows.set_index(["population_error", "method"]).iterrows():
        table.loc[method, f"populations redrawn by {error:.0%}"] = (
            f"{row['fewest_groups']:.0f} to {row['most_groups']:.0f}; "
            f"{GROUPS} in {row['fives']:.0f} of {row['redraws']:.0f}"
        )
    return table.rename(columns={"groups": "our populations"}).reset_index(names="arithmetic")


def _cause(choices: pd.DataFrame) -> Verdict:
    own = choices[choices["method"] == UNDERFLOW]
    row = own.loc[own["population_error"].idxmax()]
    # A few redraws may all come out alike, and then their interval has no width and no meaning.
    rise = Estimate.in_row(row, "more_fives", "redraws")
    return Verdict(
        f"Underflow in the authors' code makes BIC choose {GROUPS} more often (our explanation)",
        outcome_of(rise.above(0) if rise.high > rise.low else None),
        f"With populations redrawn by {row['population_error']:.0%}, the share rises by "
        f"{rise:.2f}.",
        rise,
        ".2f",
        lacking="budget",
    )


def _traits(row: pd.Series) -> Iterator[Verdict]:
    share, group, county = (
        Estimate.in_row(row, name, "counties")
        for name in ("largest_share", "by_group", "by_county")
    )
    yield Verdict(
        "The mixture's groups are more even than HSM's",
        outcome_of(share.below(0)),
        f"The largest group's share of the counties differs by {share:+.2f}.",
        share,
        "+.2f",
    )
    yield Verdict(
        "Autocorrelation rises with population, and the groups follow it",
        outcome_of(all_of([group.above(0), county.above(0)])),
        f"Population's rank correlation is {county:.2f} with a county's own lag 1, and "
        f"{group:.2f} with its group's.",
        group,
        ".2f",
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
        HSM_START: "Mixture, HSM start",
        MANY_STARTS: "Mixture, many starts",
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
