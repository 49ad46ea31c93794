"""The paper's claims as rules. Each threshold is one that the paper's own Table 2 passes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from cohortcast.datasets.catalogue import benchmark_of
from cohortcast.evaluate.significance import SEEDS, Answer, all_of, mean_of
from cohortcast.report.experiment.exhibits import Verdict, outcome_of
from cohortcast.report.experiment.verdict import UNTESTABLE

from ..paired import judge
from .cells import OURS, PRINTED
from .comparisons import by_trial, change
from .rolling import METRICS

# (one period's rows in the paper's settings, the kind of DeepGLO) -> a verdict without its claim
Rule = Callable[[pd.DataFrame, str], Verdict]

# Without normalisation the paper's leveled network loses at most 37%, and the other networks are
# at least 77% worse than it.
FAILURE = 0.5
_PLAIN_NETWORKS = ("tcn", "lstm", "deepar")
_EARLIER = (*_PLAIN_NETWORKS, "trmf", "svd-dln")
_RIVALS = ("dln", *_EARLIER)
# "Almost all categories": the paper's DeepGLO is in the top two in four of Electricity's six.
_MOST_CATEGORIES = 2 / 3


def verdicts_on(name: str, place: str, rows: pd.DataFrame) -> Iterator[Verdict]:
    """`name` is the data set's, and `place` also says which period the rows are of."""
    benchmark, methods = benchmark_of(name), set(rows["method"])
    # Traffic's scales hardly vary, and the paper claims nothing there.
    if benchmark != "traffic" and "dln" in methods and "unnormalised" in set(rows["setting"]):
        yield from _scale_verdicts(place, rows)
    if PRINTED not in methods:
        return
    rules: dict[str, Rule] = {
        "DeepGLO is among the best two in almost all categories": _top_two,
        "DeepGLO has a lower WAPE than its local network": _beats_local,
    }
    if benchmark == "electricity":
        rules["attention favours the local part (Figure 4c)"] = partial(_local_share, 1 / 2, None)
    if benchmark == "traffic":
        claim = "neither part gets twice the attention of the other (Figure 4c)"
        rules[claim] = partial(_local_share, 1 / 3, 2 / 3)
    for claim, rule in rules.items():
        yield _judged(f"{place}: {claim}", rule, rows)
    if benchmark == "wiki":
        claim = f"{place}: DeepGLO's MAPE is 30% below that of every earlier method"
        yield _judged(claim, _thirty_percent, rows, testable=bool(rows["complete"].all()))


def _judged(claim: str, rule: Rule, rows: pd.DataFrame, testable: bool = True) -> Verdict:
    """The verdict is on the paper's recipe, and ours stands beside it."""
    printed = rule(rows, PRINTED)
    evidence = printed.evidence
    if OURS in set(rows["method"]):
        ours = rule(rows, OURS)
        evidence += f" With our attention{f' ({ours.outcome})' * testable}: {ours.evidence}"
    outcome = printed.outcome if testable else UNTESTABLE
    return replace(printed, claim=claim, outcome=outcome, evidence=evidence)


def _scale_verdicts(place: str, rows: pd.DataFrame) -> Iterator[Verdict]:
    wape, leveled = by_trial(rows, "wape", ["method", "setting"]), ("dln", "unnormalised")
    if ("dln", "normalised") in wape:
        yield judge(
            f"{place}: the leveled network's WAPE grows by under {FAILURE:.0%} without "
            "normalisation",
            {"WAPE": change(wape, leveled, ("dln", "normalised"))},
            below=FAILURE,
        )
    for method in _PLAIN_NETWORKS:
        if (method, "unnormalised") in wape:
            excess = change(wape, (method, "unnormalised"), leveled)
            yield judge(f"{place}: {fails(method)}", {"WAPE": excess}, above=FAILURE)


def fails(method: str) -> str:
    excess = f"a WAPE over {FAILURE:.0%} above the leveled network's"
    return f"unnormalised, {method} fails, with {excess}"


def _top_two(rows: pd.DataFrame, method: str) -> Verdict:
    """A category is a setting and a metric."""
    answers, margins = [], {}
    for setting, own in rows.groupby("setting", sort=False):
        for metric in METRICS:
            scores = by_trial(own, metric)
            wins = [change(scores, method, rival).below() for rival in _RIVALS]
            answers.append(_at_least(len(_RIVALS) - 1, wins))
        wape = by_trial(own, "wape")
        for second in wape.filter(_RIVALS).mean().sort_values().index[1:2]:
            margins[f"{setting} WAPE against {second}"] = change(wape, method, second)
    counts = f"top two in {answers.count(True)} of {len(answers)} categories"
    counts += f", and not in {answers.count(False)}"
    answer = _at_least(round(_MOST_CATEGORIES * len(answers)), answers)
    evidence = "; ".join([counts, *(f"{name}: {x:+.1%}" for name, x in margins.items())])
    worst = max(margins.values(), key=lambda margin: margin.value, default=None)
    return Verdict("", outcome_of(answer), f"{evidence}.", worst, unit=SEEDS)


def _beats_local(rows: pd.DataFrame, method: str) -> Verdict:
    settings = rows.groupby("setting", sort=False)
    changes = {setting: change(by_trial(own, "wape"), method, "dln") for setting, own in settings}
    return judge("", changes)


def _thirty_percent(rows: pd.DataFrame, method: str) -> Verdict:
    answers, evidence = [], []
    for setting, own in rows.groupby("setting", sort=False):
        mape = by_trial(own, "mape")
        answers += [change(mape, method, rival).below(-0.3) for rival in _EARLIER]
        for best in mape.filter(_EARLIER).mean().sort_values().index[:1]:
            evidence.append(f"{setting} {change(mape, method, best):+.1%} against {best}")
    return Verdict("", outcome_of(all_of(answers)), "; ".join(evidence) + ".", unit=SEEDS)


def _local_share(low: float, high: float | None, rows: pd.DataFrame, method: str) -> Verdict:
    own = rows[rows["method"] == method]
    share = own["local_weight"] / (own["local_weight"] + own["global_weight"])
    shares = {at: mean_of(x, SEEDS) for at, x in share.groupby(own["setting"], sort=False)}
    answers = (x.above(low) if high is None else x.within(low, high) for x in shares.values())
    evidence = "local share " + "; ".join(f"{at} {x:.2f}" for at, x in shares.items()) + "."
    lowest = min(shares.values(), key=lambda x: x.value)
    return Verdict("", outcome_of(all_of(answers)), evidence, lowest, ".2f")


def _at_least(count: int, answers: Sequence[Answer]) -> Answer:
    yes, undecided = sum(map(bool, answers)), sum(answer is None for answer in answers)
    return True if yes >= count else False if yes + undecided < count else None
