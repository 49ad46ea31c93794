"""Appendix C's own recipe: a LinearSVR per series, tuned once on the paper's grid."""

from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

from cohortcast.cluster import ShuffledCohorts
from cohortcast.cluster.conquer.graph import cut_graph, nearest_neighbours
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets import Dataset, Protocol
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.forecast import VAR, LocalAR, PerCohort
from cohortcast.linear.ar.alignment import overlaps
from cohortcast.linear.ar.svr import tune_svr
from cohortcast.linear.scaling import scaled_rows
from cohortcast.workflow import Settings

from .scoring import Row, scored
from .simulation import PAPERS_NEIGHBOURS

RECIPE, RECIPE_SHUFFLED = "LinearSVR cohorts", "LinearSVR, shuffled cohorts"
RECIPE_SCALAR, OUR_SOLVER = "LinearSVR scalar AR", "our solver, same cohorts"


class Budget(Settings):
    """The recipe is slow, and the more so the larger C is.

    A trial may score only some `cohorts`, drawn at random. The grid may end at `largest_c`, and be
    searched for only `tuning_series` of its cohort.
    """

    cohorts: PositiveInt | None = None
    tuning_series: PositiveInt | None = None
    largest_c: float = Field(1.0, ge=1e-4)


def tuned(
    data: Dataset, protocol: Protocol, lags: list[int], k: int, budget: Budget, seed: int
) -> Row:
    """C and epsilon: for scalar AR from one random series, and for the VAR from one cohort."""
    training, rng = data.panel.drop_last(protocol.held_out), np.random.default_rng(seed)
    rows, *_ = scaled_rows(training, np.array(lags), "standard")
    features, target, _ = rows.take(rng.integers(len(rows), size=1)).design()
    scalar = tune_svr(features, target[:, None], True, seed, budget.largest_c)
    cohort = _cohorts(LocalAR(lags=lags).fit(training, protocol.h), k, seed) == rng.integers(k)
    [(_, overlap), *_] = overlaps(rows.take(cohort), training.first_steps[cohort])
    features, targets = overlap.design()
    joint = tune_svr(features, targets[:, : budget.tuning_series], True, seed, budget.largest_c)
    found = {"scalar_c": 1 / scalar.penalty, "scalar_epsilon": scalar.epsilon}
    return found | {"var_c": 1 / joint.penalty, "var_epsilon": joint.epsilon}


def trial(
    data: Dataset,
    protocol: Protocol,
    lags: list[int],
    k: int,
    budget: Budget,
    settings: dict[str, float],
    seed: int,
) -> list[Row]:
    """Every method on the same series. With few cohorts, our solver's coefficients find them."""

    def by_svr(part: str) -> dict[str, Any]:
        chosen = {"penalty": 1 / settings[f"{part}_c"], "epsilon": settings[f"{part}_epsilon"]}
        return {"lags": lags, "solver": "svr", "random_state": seed, **chosen}

    panel, scalar = data.panel, LocalAR(**by_svr("scalar"))
    whole = budget.cohorts is None or budget.cohorts >= k
    local = run_backtest(scalar if whole else LocalAR(lags=lags), panel, protocol)
    labels = _cohorts(local.model, k, seed)
    if not whole:
        kept = np.isin(labels, np.random.default_rng(seed).permutation(k)[: budget.cohorts])
        panel, labels = panel.take(kept), labels[kept]
        local = run_backtest(scalar, panel, protocol)
    known = KnownCohorts(ids=panel.ids, labels=labels)
    models = {
        RECIPE: PerCohort(known, VAR(**by_svr("var"))),
        OUR_SOLVER: PerCohort(known, VAR(lags=lags)),
    }
    if len(set(labels)) > 1:
        shuffled = ShuffledCohorts(clusterer=known, random_state=seed)
        models[RECIPE_SHUFFLED] = PerCohort(shuffled, VAR(**by_svr("var")))
    backtests = {method: run_backtest(model, panel, protocol) for method, model in models.items()}
    return [
        row | {"series_scored": len(panel)}
        for method, backtest in (backtests | {RECIPE_SCALAR: local}).items()
        for row in scored(data, method, backtest)
    ]


def _cohorts(local: Any, k: int, seed: int) -> np.ndarray:
    """What `ARGraph` gives, without fitting every series again."""
    slopes = local.coef_[:, :-1]
    points = slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-9)
    neighbours = nearest_neighbours(points, PAPERS_NEIGHBOURS, np.random.default_rng(seed))
    return cut_graph(neighbours, k, seed)
