"""The atlas's claims, and the rule that judges them.

The error is the MASE. A general claim holds if the 95% interval of its change, over data sets, lies
below zero, and makes no practical difference if that interval lies within ±1%. With too few data
sets for that, each gets its own answer, by the same rule over its test periods.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohortcast.evaluate.significance import PERIODS, Estimate, mean_of
from cohortcast.report.experiment.verdict import (
    FAILS,
    HOLDS,
    INCONCLUSIVE,
    NO_DIFFERENCE,
    Verdict,
    outcome_of_change,
)

from .gains import (
    CHOSEN,
    EACH_SERIES,
    ONE_COHORT,
    SAME_SHUFFLED,
    Gains,
    best_on_validation,
    change_of,
)
from .measure import SHUFFLED

_ANSWERS = {
    HOLDS: "Yes: use {pair}.",
    FAILS: "No: use {plain}.",
    NO_DIFFERENCE: "No, they make no practical difference: use {plain}.",
    INCONCLUSIVE: "Not clearly: {plain} is the simpler choice, and more origins may decide.",
}


def general_verdicts(gains: Gains, known: Gains | None = None) -> Iterator[Verdict]:
    """On each forecaster and clusterer, but for those that the larger sample `known` has."""
    if known is None and gains.pairs:
        for control, than in ((ONE_COHORT, "one cohort"), (SAME_SHUFFLED, "shuffled cohorts")):
            claim = f"On average over clusterers and forecasters, cohorts beat {than}"
            yield from _verdict(claim, gains.mean_ratios(gains.pairs, control))
    for name in gains.forecasters:
        if known is None or name not in known.forecasters:
            rivals = {
                ONE_COHORT: f"one {name} for all series",
                SAME_SHUFFLED: "the same cohorts shuffled",
                EACH_SERIES: "an autoregression per series",
            }
            for control, than in rivals.items():
                claim = f"{name} on the cohorts that validation picks beats {than}"
                yield from _verdict(claim, gains.ratios(CHOSEN, name, control))
    for name in gains.clusterers:
        if known is None or name not in known.clusterers:
            pairs = [pair for pair in gains.pairs if pair[0] == name]
            claim = f"The cohorts of {name} beat the same cohorts shuffled"
            yield from _verdict(claim, gains.mean_ratios(pairs, SAME_SHUFFLED))


def _verdict(claim: str, ratios: pd.Series) -> Iterator[Verdict]:
    if len(ratios):
        change = change_of(ratios)
        evidence = f"The error changes by {change:+.1%}, and is lower on {(ratios < 1).sum()}."
        yield Verdict.on_change(claim, change, evidence)


def answers(gains: Gains) -> Iterator[Verdict]:
    """For each data set: the best method with cohorts against the best without, by validation."""
    keys = ["dataset", "trial"]
    plain = best_on_validation(gains.alone, keys).set_index(keys)
    pairs = best_on_validation(gains.learned, keys).sort_index()
    for _, pair in pairs[pairs["trial"] == 0].iterrows():
        if (key := (pair["dataset"], 0)) in plain.index:
            yield _answer(pair, plain.loc[key], gains.rows)


def _answer(pair: pd.Series, plain: pd.Series, rows: pd.DataFrame) -> Verdict:
    change = _over_periods(pair, plain)
    outcome = outcome_of_change(change)
    by = "" if pair["choice"] == pair["clusterer"] or pair["choice"].isdigit() else pair["choice"]
    named = f"{pair['method']} with {pair['k']:.0f} cohorts" + (f" by {by}" if by else "")
    lower = np.less(pair["mase_by_period"], plain["mase_by_period"])
    evidence = (
        f"{_ANSWERS[outcome].format(pair=named, plain=plain['method'])} Validation picks {named}, "
        f"and {plain['method']} among the models without cohorts. On later data the cohorts change "
        f"the MASE by {change:+.1%}, and lower it in {lower.sum()} of {len(lower)} periods."
    )
    same = rows[(rows["dataset"] == pair["dataset"]) & (rows["trial"] == 0)]
    for _, control in same[same["method"] == pair["method"] + SHUFFLED].iterrows():
        shuffled = _over_periods(pair, control)
        evidence += f" Against the same cohorts shuffled, it is {shuffled:+.1%}."
    return Verdict(f"Cohorts help on {pair['dataset']}", outcome, evidence, change, threshold=0.0)


def _over_periods(first: pd.Series, second: pd.Series) -> Estimate:
    """The change in the mean error, as in the tables, from the differences period by period."""
    ours, theirs = (np.array(row["mase_by_period"]) for row in (first, second))
    return mean_of((ours - theirs) / (theirs.mean() or 1.0), PERIODS)
