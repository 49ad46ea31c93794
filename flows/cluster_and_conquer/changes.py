"""Paired changes of a score between methods, and the verdict that all of them fall."""

from collections.abc import Mapping

import pandas as pd

from cohortcast.evaluate.significance import Estimate, all_of, paired_change
from cohortcast.report.experiment.exhibits import Verdict, outcome_of

UNTESTABLE = "not testable on this data"


def change(rows: pd.DataFrame, score: str, ours: str, theirs: str) -> Estimate:
    """Paired by trial. A rival without trials has nothing random, and meets every trial."""
    first, second = (rows[rows["method"] == method] for method in (ours, theirs))
    lone = second["trial"].isna().all()
    rival = second[score].mean() if lone else second.set_index("trial")[score]
    return paired_change(first.set_index("trial")[score], rival, "seeds")


def all_below(claim: str, changes: Mapping[str, Estimate], limit: float = 0.0) -> Verdict:
    """Each key names a comparison, as in "WAPE against scalar AR". The deciding one is quoted."""
    if not changes:
        return Verdict(claim, UNTESTABLE, "The run has no such comparison.")
    answers = {name: one.below(limit) for name, one in changes.items()}
    holds, found = all_of(answers.values()), list(answers.values())
    _, worst = max((changes[name].value, name) for name in answers if answers[name] is holds)
    return Verdict(
        claim,
        outcome_of(holds),
        f"Yes in {found.count(True)} and no in {found.count(False)} of {len(found)} comparisons. "
        f"At worst, {worst} changes by {changes[worst]:+.2%}.",
    )
