"""Table 2: how often each method puts a series in its true group."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PositiveInt
from scipy.optimize import linear_sum_assignment
from sklearn.metrics.cluster import contingency_matrix

from cohortcast import Panel, as_panel, make_clusterer
from cohortcast._runtime.parallel import spread
from cohortcast.base import Clusterer
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.evaluate.significance import deviation_ratio, mean_of, paired_difference
from cohortcast.workflow import Case, Settings, Study

from ..rivals import AS_RIVAL, Rival, Rivals, build_rivals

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
    """Each method and rival is compared with the method "em1", the paper's own."""

    cases: list[Literal[1, 2, 3, 4, 5, 6]] = Field(min_length=1)
    trials: PositiveInt
    methods: Methods = Field(min_length=1)
    rivals: Rivals = Field(default=[])


def run(study: Study, settings: Simulation) -> None:
    rivals = build_rivals(settings.rivals, settings.methods, Clusterer)
    for case in (case for case in CASES if int(case[0]) in settings.cases):
        common = {"case": case, "trials": settings.trials, "seed": study.seed}
        arguments = common | {"methods": settings.methods}
        rows = study.measure([Case(accuracies, "clusterers", arguments, {"case": case})])
        em1 = rows[rows["method"] == EM1]
        common["em1"] = em1["details"].iloc[0]["accuracies"] if len(em1) else None
        for rival in rivals:
            labels = {"case": case, **AS_RIVAL}
            study.measure([Case(rival_accuracy, rival.label, common | {"rival": rival}, labels)])


def accuracies(case: str, methods: Methods, trials: int, seed: int) -> list[dict[str, Any]]:
    """One row per method. All methods see the same panels."""
    scores = np.vstack(spread("trials", partial(_trials, case, methods, seed), _pieces(trials)))
    by_method = dict(zip(methods, scores.T, strict=True))
    return [{"method": name} | _row(own, by_method.get(EM1)) for name, own in by_method.items()]


def rival_accuracy(
    case: str, rival: Rival, trials: int, seed: int, em1: list[float] | None
) -> dict[str, Any]:
    scores = spread("trials", partial(_rival_trials, case, rival, seed), _pieces(trials))
    return _row(np.concatenate(scores), em1)


def _pieces(trials: int) -> list[np.ndarray]:
    return np.array_split(np.arange(trials), -(-trials // _TRIALS_PER_PIECE))


def _row(own: np.ndarray, em1: ArrayLike | None) -> dict[str, Any]:
    row: dict[str, Any] = {**mean_of(own).columns("accuracy"), "deviation": own.std()}
    if em1 is not None:
        row |= paired_difference(em1, own).columns("em1_lead")
        row |= deviation_ratio(em1, own).columns("em1_spread")
    return row | {"details": {"accuracies": own}}


def _trials(case: str, methods: Methods, seed: int, trials: np.ndarray) -> np.ndarray:
    models = [make_clusterer(description, n_clusters=2) for description in methods.values()]
    scores = np.empty((len(trials), len(models)))
    for row, (panel, truth, rng) in enumerate(_panels(case, seed, trials)):
        for column, model in enumerate(models):
            if hasattr(model, "random_state"):
                model.random_state = int(rng.integers(2**31))
            scores[row, column] = _accuracy(model.fit(panel).labels_, truth)
    return scores


def _rival_trials(case: str, rival: Rival, seed: int, trials: np.ndarray) -> list[float]:
    return [
        _accuracy(rival.clusterer(2, int(rng.integers(2**30))).fit(panel).labels_, truth)
        for panel, truth, rng in _panels(case, seed, trials)
    ]


def _panels(
    case: str, seed: int, trials: np.ndarray
) -> Iterator[tuple[Panel, np.ndarray, np.random.Generator]]:
    processes, halves = CASES[case]
    groups = [
        ARMAGroup(count=50, length=length, variance=variance, label=label, **process)
        for label, process in enumerate(processes)
        for length, variance in halves
    ]
    for trial in trials:
        rng = np.random.default_rng([seed, list(CASES).index(case), trial])
        values, truth = simulate_arma_groups(groups, seed=rng)
        yield as_panel(values), truth, rng


def _accuracy(labels: np.ndarray, truth: np.ndarray) -> float:
    """Under the best matching of cohorts to groups. A rival may find more cohorts than two."""
    shared = contingency_matrix(truth, labels)
    return shared[linear_sum_assignment(shared, maximize=True)].sum() / len(truth)
