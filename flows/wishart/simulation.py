"""Table 2: how often each method puts a series in its true group."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cohortcast import as_panel, make_clusterer
from cohortcast._runtime.parallel import spread
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.report.exhibits import Exhibit, Table, Verdict, outcome_of
from cohortcast.workflow import Case, Settings, Study
from flows.wishart.published import PUBLISHED

Methods = dict[str, dict[str, Any]]

_TRIALS_PER_PIECE = 25
_MARGIN = 0.02
_BASELINES = ["acf", "pacf", "piccolo", "gmm", "hsm"]
_EQUAL_VARIANCES = "4, variances 1"

_WEAK = [{"ar": (0.6, -0.05)}, {"ar": (0.5, -0.1)}]
_STRONG = [{"ar": (0.75, -0.05)}, {"ar": (0.65, -0.1)}]
_MOVING = [{"ma": (0.95,)}, {"ma": (0.75,)}]

# Table 1: the two processes, and the (length, variance) of each half of a group.
CASES: dict[str, tuple[list[Any], list[tuple[int, float]]]] = {
    "1": (_WEAK, [(100, 0.01), (100, 0.01)]),
    "2": (_WEAK, [(100, 100), (100, 100)]),
    "3": (_STRONG, [(100, 1), (1000, 1)]),
    "4": (_STRONG, [(100, 1), (100, 100)]),
    _EQUAL_VARIANCES: (_STRONG, [(100, 1), (100, 1)]),
    "5": (_MOVING, [(100, 100), (100, 100)]),
    "6": (_MOVING, [(100, 100), (1000, 100)]),
}


class Simulation(Settings):
    trials: int
    methods: Methods


def run(study: Study, settings: Simulation) -> None:
    common = {"methods": settings.methods, "trials": settings.trials, "seed": study.seed}
    study.measure(
        [Case(accuracies, "clusterers", {"case": case, **common}, {"case": case}) for case in CASES]
    )


def accuracies(case: str, methods: Methods, trials: int, seed: int) -> list[dict[str, Any]]:
    """One row per method. All methods see the same panels."""
    pieces = np.array_split(np.arange(trials), -(-trials // _TRIALS_PER_PIECE))
    scores = np.vstack(spread("trials", partial(_trials, case, methods, seed), pieces))
    return [
        {"method": method, "accuracy": own.mean(), "deviation": own.std(), "trials": trials}
        for method, own in zip(methods, scores.T, strict=True)
    ]


def _trials(case: str, methods: Methods, seed: int, trials: np.ndarray) -> np.ndarray:
    processes, halves = CASES[case]
    groups = [
        ARMAGroup(count=50, length=length, variance=variance, label=label, **process)
        for label, process in enumerate(processes)
        for length, variance in halves
    ]
    models = [make_clusterer(description, n_clusters=2) for description in methods.values()]
    agreement = np.empty((len(trials), len(models)))
    for row, trial in enumerate(trials):
        rng = np.random.default_rng([seed, list(CASES).index(case), trial])
        values, truth = simulate_arma_groups(groups, seed=rng)
        panel = as_panel(values)
        for column, model in enumerate(models):
            if hasattr(model, "random_state"):
                model.random_state = int(rng.integers(2**31))
            agreement[row, column] = (model.fit(panel).labels_ == truth).mean()
    return np.maximum(agreement, 1 - agreement)


def present(rows: pd.DataFrame) -> Iterator[Exhibit]:
    ours = rows.pivot(index="case", columns="method", values="accuracy")[rows["method"].unique()]
    published = pd.DataFrame(PUBLISHED["accuracy"]).T
    beside = published.reindex(index=[case[0] for case in ours.index], columns=ours.columns)
    cells = ours.map("{:.3f}".format) + beside.map(_bracketed).set_axis(ours.index)
    trials = int(rows["trials"].min())
    caption = f"Mean accuracy over {trials:,} repetitions, with the paper's in brackets"
    yield Table("accuracy", caption, cells.reset_index())
    if {"em1", "em2", "em1-normalised", "em2-normalised", *_BASELINES} <= set(ours):
        yield _reproduction(ours, published, trials)
        yield from _claims(ours)


def _bracketed(published: float) -> str:
    return "" if np.isnan(published) else f" ({published:.3f})"


def _reproduction(ours: pd.DataFrame, published: pd.DataFrame, trials: int) -> Verdict:
    claim = f"EM1 and EM2 reach Table 2 within {_MARGIN} (case 4 with normalised matrices)"
    if trials < PUBLISHED["repetitions"]:
        evidence = f"{trials} repetitions, of the paper's {PUBLISHED['repetitions']:,}"
        return Verdict(claim, "not testable on this data", evidence)
    reached = ours.loc[published.index, ["em1", "em2"]]
    reached.loc["4"] = ours.loc["4", ["em1-normalised", "em2-normalised"]].to_numpy()
    gaps = (reached - published[["em1", "em2"]]).to_numpy()
    evidence = f"ours less the paper's runs from {gaps.min():+.3f} to {gaps.max():+.3f}"
    return Verdict(claim, outcome_of(gaps.min() >= -_MARGIN), evidence)


def _claims(ours: pd.DataFrame) -> Iterator[Verdict]:
    em1, rival = ours["em1"], ours[_BASELINES].max(axis=1)

    def compared(claim: str, cases: list[str], lead: float) -> Verdict:
        evidence = "; ".join(f"case {c}: {em1[c]:.3f} against {rival[c]:.3f}" for c in cases)
        holds = (em1 - rival)[cases].min() > lead
        return Verdict(claim, outcome_of(holds), f"EM1 and the best baseline, {evidence}")

    yield compared("It is within 0.03 of the best baseline on AR series", ["1", "2"], -0.03)
    yield compared("It leads on MA series", ["5", "6"], 0)
    yield compared("It leads when lengths differ", ["3", "6"], 0)
    yield compared("With raw matrices it leads when variances differ", ["4"], 0)
