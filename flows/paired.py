"""Paired comparisons of result rows, and the verdict on a claim about several of them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from cohortcast.evaluate.significance import (
    SEEDS,
    Estimate,
    change_over_periods,
    mean_of,
    mean_over_periods,
    paired_change,
)
from cohortcast.report.experiment.verdict import (
    INCONCLUSIVE,
    OUTCOMES,
    UNTESTABLE,
    Verdict,
    outcome_of,
    outcome_of_change,
    weakest,
)

from .periods import AVAILABLE, periods_back

_MOST_QUOTED = 4


def scores_of(rows: pd.DataFrame, score: str, method: str) -> pd.Series:
    """By test period and trial. A method that has no trials is indexed by the period alone."""
    own = rows[(rows["method"] == method) & rows[score].notna()]
    trials = own.reindex(columns=["trial"])["trial"]
    return own[score].groupby([periods_back(own), *[trials] * int(trials.notna().any())]).mean()


def change(rows: pd.DataFrame, score: str, ours: str, theirs: str, unit: str = SEEDS) -> Estimate:
    """Over test periods and seeds. If the rows have one period, it is over `unit`."""
    found = change_between(scores_of(rows, score, ours), scores_of(rows, score, theirs), unit)
    available = rows.reindex(columns=[AVAILABLE])[AVAILABLE].fillna(0).max()
    return found if found.unit == unit else replace(found, available=int(available))


def change_between(first: pd.Series, second: pd.Series, unit: str = SEEDS) -> Estimate:
    """The same for scores that are indexed by (test period, trial)."""
    ratios = first.div(second).dropna()
    if not _spans_periods(ratios):
        return paired_change(ratios, 1.0, unit)
    return change_over_periods(_by_shared_seeds(ratios).stack(), 1.0)


def mean_score(scores: pd.Series, unit: str = SEEDS) -> Estimate:
    if not _spans_periods(scores):
        return mean_of(scores, unit)
    return mean_over_periods(_by_shared_seeds(scores))


def _spans_periods(scores: pd.Series) -> bool:
    return scores.index.get_level_values(0).nunique() > 1


def _by_shared_seeds(scores: pd.Series) -> pd.DataFrame:
    """The paper's period may have more seeds than the others."""
    return scores.unstack().dropna(axis=1) if scores.index.nlevels > 1 else scores.to_frame()


def judge(
    claim: str,
    effects: Mapping[str, Estimate],
    *,
    below: float | None = None,
    above: float | None = None,
    spec: str = "+.1%",
) -> Verdict:
    """A claim that holds if it does for every effect. Each key names a comparison.

    With no threshold, the effects are relative changes of an error, which must fall.
    """
    if not effects:
        return Verdict(claim, UNTESTABLE, "The run has no such comparison.")
    outcomes = {name: _outcome(effect, below, above) for name, effect in effects.items()}
    outcome, sign = weakest(outcomes.values()), 1 if above is None else -1
    deciding = [name for name in effects if outcomes[name] == outcome]
    worst = max(deciding, key=lambda name: sign * effects[name].value)
    if len(effects) <= _MOST_QUOTED:
        evidence = "; ".join(f"{name}: {effect:{spec}}" for name, effect in effects.items())
    else:
        counts = Counter(outcomes.values())
        tally = ", ".join(f"{kind} in {counts[kind]}" for kind in OUTCOMES if counts[kind])
        evidence = f"Of {len(effects)} comparisons: {tally}. {worst}: {effects[worst]:{spec}}"
    lacks = {Verdict(claim, INCONCLUSIVE, "", effects[name]).lacking for name in deciding}
    lacking = "data" if "data" in lacks else "budget"
    threshold = (below or 0.0) if above is None else above
    return Verdict(
        claim, outcome, f"{evidence}.", effects[worst], spec, lacking=lacking, threshold=threshold
    )


def _outcome(effect: Estimate, below: float | None, above: float | None) -> str:
    if above is not None:
        return outcome_of(effect.above(above))
    return outcome_of_change(effect) if below is None else outcome_of(effect.below(below))
