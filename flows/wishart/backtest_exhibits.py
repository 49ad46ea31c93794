"""The tables and verdicts of the backtest, which the paper implies and does not run."""

from collections.abc import Iterator

import pandas as pd

from cohortcast.evaluate.significance import Estimate
from cohortcast.report.experiment.cells import Formatted
from cohortcast.report.experiment.exhibits import Exhibit, Table

from ..names import file_name
from ..paired import change, judge
from ..periods import OVER_PERIODS, has_earlier_periods, in_papers_period
from ..rivals import Pairing, pairings, rivals_table
from .backtest import LOCAL, ONE_GROUP, PAIRS, PAPERS, POOLED, SHUFFLED

_CLAIMS = {
    "local and pooled least squares": [LOCAL, POOLED],
    "one group and shuffled ones": [ONE_GROUP, SHUFFLED],
}
_LAST_PERIOD = "in the last test period"

# (method, rival) -> the change in WAPE
Changes = dict[tuple[str, str], Estimate]


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["status"] == "finished"]
    found: list[Pairing] = []
    for name, own in rows.groupby("dataset", sort=False):
        suffix = f"-{file_name(name)}" * (rows["dataset"].nunique() > 1)
        scores = own[own["part"] == "backtest"]
        means = in_papers_period(scores).groupby("method")[["wape", "mae", "rmse"]].mean()
        caption = f"Errors on {name} {_LAST_PERIOD}: means over the seeds"
        yield Table(f"backtest{suffix}", caption, means.sort_values("wape").reset_index())
        spans = {OVER_PERIODS: _over_periods(scores)} if has_earlier_periods(scores) else {}
        spans[_LAST_PERIOD] = _in_last_period(own[own["part"] == "changes"])
        caption = f"Change in WAPE on {name} against each rival, with a 95% interval"
        yield Table(f"changes{suffix}", caption, _change_table(spans))
        found += pairings(str(name), scores, PAPERS, ["wape"])
        for title, rivals in _CLAIMS.items():
            for span, changes in spans.items():
                effects = {f"WAPE against {x}": changes[PAPERS, x] for x in rivals if changes}
                yield judge(f"{name}: group models forecast better than {title}, {span}", effects)
    yield from rivals_table("ARMM", found)


def _over_periods(scores: pd.DataFrame) -> Changes:
    return {
        (ours, rival): change(scores, "wape", ours, rival)
        for ours, rivals in PAIRS.items()
        for rival in rivals
    }


def _in_last_period(rows: pd.DataFrame) -> Changes:
    return {
        (row["method"], row["rival"]): Estimate.in_row(row, "change", row["unit"])
        for _, row in rows.iterrows()
    }


def _change_table(spans: dict[str, Changes]) -> pd.DataFrame:
    return pd.DataFrame(
        {"method": ours, "rival": rival}
        | {span: Formatted(own[ours, rival], "+.1%") for span, own in spans.items() if own}
        for ours, rivals in PAIRS.items()
        for rival in rivals
    )
