"""Table 2 beside the published figures, and the claims of section 3.2."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import TRIALS, Estimate, all_of, most_of
from cohortcast.report.experiment.cells import Formatted
from cohortcast.report.experiment.exhibits import (
    Exhibit,
    Figure,
    Table,
    Verdict,
    new_figure,
    outcome_of,
)
from cohortcast.report.experiment.verdict import UNTESTABLE

from ..rivals import Pairing, is_rival, rivals_table
from .published import PUBLISHED
from .simulation import EM1, EQUAL_VARIANCES

BASELINES = ["acf", "pacf", "piccolo", "gmm", "hsm"]
_PAPERS_TRIALS = 1000
_MARGIN = 0.02
_COMPARABLE = 0.03  # The paper calls a deficit of 0.024 comparable.

# (case, method) -> the estimate
Cells = dict[tuple[str, str], Estimate]


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    rows = rows[rows["accuracy"].notna()]
    yield Table("accuracy", "Mean accuracy, beside the paper's", _beside(rows, "accuracy"))
    caption = "Standard deviation of the accuracy, beside the paper's"
    yield Table("deviation", caption, _beside(rows, "deviation"))
    yield Figure("accuracy", "Mean accuracy, ours and published", partial(_draw, rows))
    if EM1 not in set(rows["method"]):
        return
    found = [
        Pairing(f"case {row['case']}", row["method"], "accuracy", _estimate(row, "em1_lead"), True)
        for _, row in rows[is_rival(rows)].iterrows()
    ]
    yield from rivals_table("EM1", found)
    yield from _reproduction(_cells(rows, "accuracy", [EM1, "em2"]))
    if leads := _cells(rows, "em1_lead", BASELINES):
        claim = f"On AR series EM1 is within {_COMPARABLE} of every baseline"
        yield _leads(claim, leads, ["1", "2"], -_COMPARABLE)
        yield _leads("It leads on MA series", leads, ["5", "6"])
        yield _leads("It leads when lengths differ", leads, ["3", "6"])
        yield _leads("It leads when variances differ", leads, ["4"])
        yield _steadier(_cells(rows, "em1_spread", BASELINES))


def headline(rows: pd.DataFrame) -> dict[str, float]:
    own = rows[rows["method"] == (EM1 if EM1 in set(rows["method"]) else rows["method"].iloc[0])]
    accuracy = own["accuracy"]
    return {"lowest_accuracy": round(accuracy.min(), 3), "best_accuracy": round(accuracy.max(), 3)}


def _published(figure: str, case: str, method: str) -> float:
    return PUBLISHED[figure][case[0]].get(method, np.nan)


def _beside(rows: pd.DataFrame, figure: str) -> pd.DataFrame:
    lines = []
    for case, own in rows.groupby("case"):
        ours = dict(zip(own["method"], own[figure], strict=True))
        theirs = {method: _published(figure, str(case), method) for method in ours}
        for source, figures in {"ours": ours, "paper": theirs}.items():
            trials = own["accuracy_count"].min() if source == "ours" else _PAPERS_TRIALS
            cells = {method: Formatted(x, ".3f") for method, x in figures.items()}
            lines.append({"case": case, "source": source, **cells, "trials": int(trials)})
    return pd.DataFrame(lines)


def _estimate(row: pd.Series, name: str) -> Estimate:
    return Estimate.in_row(row, name, TRIALS)


def _not_run(claim: str, cells: Cells, cases: Iterable[str], methods: list[str]) -> Verdict | None:
    """The verdict on a claim that speaks of a case or a method that this run lacks."""
    lacking = [
        (case, method)
        for case in cases
        for method in methods
        if method in PUBLISHED["accuracy"][case[0]] and (case, method) not in cells
    ]
    if not lacking:
        return None
    in_cases, of_methods = (", ".join(dict.fromkeys(part)) for part in zip(*lacking, strict=True))
    return Verdict(claim, UNTESTABLE, f"It needs {of_methods} in case {in_cases}.")


def _cells(rows: pd.DataFrame, name: str, methods: list[str]) -> Cells:
    """Only the cells that Table 2 has too."""
    return {
        (row["case"], row["method"]): _estimate(row, name)
        for _, row in rows[rows["method"].isin(methods)].iterrows()
        if row["method"] in PUBLISHED["accuracy"][row["case"][0]]
    }


def _reproduction(accuracy: Cells) -> Iterator[Verdict]:
    readings = {
        "cases 1 to 3, 5 and 6": ["1", "2", "3", "5", "6"],
        "case 4 as it is described": ["4"],
        "case 4 if all variances are 1": [EQUAL_VARIANCES],
    }
    for reading, cases in readings.items():
        goals = {cell: _published("accuracy", *cell) for cell in accuracy if cell[0] in cases}
        if not goals:
            continue
        claim = f"EM1 and EM2 reach Table 2 within {_MARGIN}, in {reading}"
        _, worst = min((accuracy[cell].value - goal, cell) for cell, goal in goals.items())
        yield _not_run(claim, accuracy, cases, [EM1, "em2"]) or Verdict(
            claim,
            outcome_of(all_of(accuracy[cell].above(goals[cell] - _MARGIN) for cell in goals)),
            f"At worst, {worst[1].upper()} has {accuracy[worst]:.3f} in case {worst[0][0]}, "
            f"against {goals[worst]:.3f}.",
            accuracy[worst],
            ".3f",
            threshold=goals[worst] - _MARGIN,
        )


def _leads(claim: str, leads: Cells, cases: list[str], least: float = 0.0) -> Verdict:
    def value(cell: tuple[str, str]) -> float:
        return leads[cell].value

    if untested := _not_run(claim, leads, cases, BASELINES):
        return untested
    closest = [min((cell for cell in leads if cell[0] == case), key=value) for case in cases]
    evidence = "; ".join(f"{leads[at]:+.3f} in case {at[0]}, over {at[1]}" for at in closest)
    holds = all_of(lead.above(least) for (case, _), lead in leads.items() if case in cases)
    evidence = f"Its lead over the best baseline: {evidence}."
    return Verdict(
        claim, outcome_of(holds), evidence, leads[min(closest, key=value)], "+.3f", threshold=least
    )


def _steadier(ratios: Cells) -> Verdict:
    claim = "Its standard errors are mostly lower than the baselines'"
    if untested := _not_run(claim, ratios, PUBLISHED["accuracy"], BASELINES):
        return untested
    # EM1 fails in case 4, and steadily, which is no merit. So its other reading stands for it.
    cases = {case for case, _ in ratios}
    skipped = "4" if EQUAL_VARIANCES in cases else ""
    ranked = sorted((at for at in ratios if at[0] != skipped), key=lambda at: ratios[at].value)
    answers, middle = [ratios[at].below(1) for at in ranked], ranked[len(ranked) // 2]
    return Verdict(
        claim,
        outcome_of(most_of(answers)),
        f"Of {len(answers)} pairs of case and baseline, EM1's is lower in {answers.count(True)} "
        f"and higher in {answers.count(False)}. The median ratio is {ratios[middle]:.2f}.",
        ratios[middle],
        ".2f",
        threshold=1.0,
    )


def _draw(rows: pd.DataFrame) -> Any:
    figure, axes = new_figure(size=(8, 3.8))
    cases = list(rows["case"].unique())
    shown = rows[rows["method"].isin([*BASELINES, EM1])]
    for offset, (method, own) in enumerate(shown.groupby("method", sort=False)):
        places = own["case"].map(cases.index) + (offset - 2.5) * 0.14
        axes.bar(places, own["accuracy"], 0.13, label=method)
        theirs = [_published("accuracy", case, str(method)) for case in own["case"]]
        axes.plot(places, theirs, "k_", markersize=9)
    axes.plot([], [], "k_", label="published")
    axes.set_xticks(range(len(cases)), [case.replace(", ", ",\n") for case in cases])
    axes.set(xlabel="case", ylabel="mean accuracy (0.5 is chance)", ylim=(0.48, None))
    figure.legend(loc="outside right upper", frameon=False)
    return figure
