"""Table 2: how often each method puts a series in its true group."""

from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveInt

from cohortcast import as_panel, make_clusterer
from cohortcast._runtime.parallel import spread
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.evaluate.significance import deviation_ratio, mean_of, paired_difference
from cohortcast.workflow import Case, Settings, Study

Methods = dict[str, dict[str, Any]]

_TRIALS_PER_PIECE = 25
EM1 = "em1"
EQUAL_VARIANCES = "4, variances 1"

_WEAK = [{"ar": (0.6, -0.05)}, {"ar": (0.5, -0.1)}]
_STRONG = [{"ar": (0.75, -0.05)}, {"ar": (0.65, -0.1)}]
_MOVING = [{"ma": (0.95,)}, {"ma": (0.75,)}]

# Table 1: the two processes, and the (length, variance) of each half of a group.
CASES: dict[str, tuple[list[Any], list[tuple[int, float]]]] = {
    "1": (_WEAK, [(100, 0.01), (100, 0.01)]),
    "2": (_WEAK, [(100, 100), (100, 100)]),
    "3": (_STRONG, [(100, 1), (1000, 1)]),
    "4": (_STRONG, [(100, 1), (100, 100)]),
    EQUAL_VARIANCES: (_STRONG, [(100, 1), (100, 1)]),
    "5": (_MOVING, [(100, 100), (100, 100)]),
    "6": (_MOVING, [(100, 100), (1000, 100)]),
}


class Simulation(Settings):
    """Each method is compared with the one that is named "em1", the paper's own."""

    cases: list[Literal[1, 2, 3, 4, 5, 6]] = Field(min_length=1)
    trials: PositiveInt
    methods: Methods = Field(min_length=1)


def run(study: Study, settings: Simulation) -> None:
    common = {"methods": settings.methods, "trials": settings.trials, "seed": study.seed}
    for case in (case for case in CASES if int(case[0]) in settings.cases):
        study.measure([Case(accuracies, "clusterers", {"case": case, **common}, {"case": case})])


def accuracies(case: str, methods: Methods, trials: int, seed: int) -> list[dict[str, Any]]:
    """One row per method. All methods see the same panels."""
    pieces = np.array_split(np.arange(trials), -(-trials // _TRIALS_PER_PIECE))
    scores = np.vstack(spread("trials", partial(_trials, case, methods, seed), pieces))
    by_method, rows = dict(zip(methods, scores.T, strict=True)), []
    for method, own in by_method.items():
        row = {"method": method, **mean_of(own).columns("accuracy"), "deviation": own.std()}
        if EM1 in by_method:
            row |= paired_difference(by_method[EM1], own).columns("em1_lead")
            row |= deviation_ratio(by_method[EM1], own).columns("em1_spread")
        rows.append(row)
    return rows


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
