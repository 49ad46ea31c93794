"""What the ablation shows, and the rule by which a check earns its place."""

from collections.abc import Iterator

import pandas as pd

from cohortcast.evaluate.significance import DATA_SETS, Estimate, paired_change
from cohortcast.report.experiment.verdict import FAILS, outcome_of
from cohortcast.workflow import Formatted, Ranking, Table, Verdict

from .ablation import CHECK, MEMBER
from .mishaps import CLEAN, TYPO

RANKINGS = (Ranking("error", within=("dataset", "mishap")),)
MOST_MEAN_COST, MOST_COST = 0.002, 0.03
# Each check's mishap. Special dates and zeros are not planted, as the real panels have them.
MISHAP_OF = {
    "wild value": TYPO,
    "special dates": CLEAN,
    "gaps": "season missing",
    "ended spell": "slump that ended",
    "new level": "level tripled",
    "stopped": "item stopped",
    "zeros": CLEAN,
}


def present(rows: pd.DataFrame) -> Iterator[Table | Verdict]:
    checks, members = _ratios(rows, CHECK), _ratios(rows, MEMBER)
    lines, verdicts = [], []
    for name in (name for name in checks if name != "covariates"):
        clean, mishap = checks.loc[CLEAN, name], MISHAP_OF.get(name, CLEAN)
        cost, help_ = _change(clean), _change(_where_it_acts(checks.loc[mishap, name]))
        lines.append(
            {
                "check": name,
                "clean": Formatted(cost, "+.2%"),
                "worst clean": Formatted(clean.max() - 1, "+.1%"),
                "on": clean.idxmax() if clean.max() > 1.0005 else "",
                "its mishap": mishap if mishap != CLEAN else "",
                "where it acts": Formatted(help_, "+.1%"),
                "data sets": help_.count,
            }
        )
        if name in MISHAP_OF:
            verdicts.append(_verdict(name, cost.value, clean.max() - 1, help_))
    caption = "The change in the error from each check, with 95% intervals over data sets"
    yield Table("checks", caption, pd.DataFrame(lines))
    yield Table("members", caption.replace("check", "member"), _members(members))
    both = pd.concat([checks.drop(columns="covariates", errors="ignore"), members], axis=1)
    table = both.groupby("mishap", sort=False).agg(lambda own: _change(own).value).T
    table = table.map(lambda change: Formatted(change, "+.1%")).rename_axis(columns=None)
    caption = "The mean change in the error from each check and member, under each mishap"
    yield Table("mishaps", caption, table.rename_axis("part").reset_index())
    yield from verdicts


def headline(rows: pd.DataFrame) -> dict[str, float]:
    costs = _ratios(rows, CHECK).loc[CLEAN]
    return {"worst_cost": float(costs.max(axis=None) - 1)}


def _ratios(rows: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """The error with each part over that without it. A member with no weight changes nothing."""
    rows = rows[rows["status"] == "finished"].set_index(["mishap", "dataset"])
    without = rows.filter(like=prefix).rename(columns=lambda name: name.removeprefix(prefix))
    return without.rdiv(rows["error"], axis=0).fillna(1.0)


def _where_it_acts(ratios: pd.Series) -> pd.Series:
    return ratios[(ratios - 1).abs() > 1e-6]


def _change(ratios: pd.Series) -> Estimate:
    return paired_change(ratios, 1.0, DATA_SETS)


def _members(ratios: pd.DataFrame) -> pd.DataFrame:
    lines = [
        {
            "member": name,
            "clean": Formatted(_change(clean), "+.2%"),
            "best": Formatted(clean.min() - 1, "+.1%"),
            "worst": Formatted(clean.max() - 1, "+.1%"),
            "data sets with a weight": len(_where_it_acts(clean)),
        }
        for name, clean in ratios.loc[CLEAN].items()
    ]
    return pd.DataFrame(lines)


def _verdict(name: str, cost: float, worst: float, help_: Estimate) -> Verdict:
    cheap = cost <= MOST_MEAN_COST and worst <= MOST_COST
    return Verdict(
        f'The check "{name}" costs at most 0.2% in the mean and 3% on any panel, and clearly helps',
        outcome_of(help_.below(0)) if cheap else FAILS,
        f"It costs {cost:+.2%}, and at worst {worst:+.1%}. Where it acts: {help_:+.1%}.",
        help_,
    )
