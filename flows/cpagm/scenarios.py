"""Section 3: N series of length T from each of three AR processes, the same for all methods."""

from functools import partial
from itertools import product
from time import thread_time
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt, model_validator

from cohortcast import as_panel, make_forecaster
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast.cluster.feature_base import kmeans_labels
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.simulate.ar_scenarios import SCENARIOS, simulate_ar_scenario
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest, score_cohorts
from cohortcast.evaluate.significance import paired_difference
from cohortcast.forecast import PerCohort
from cohortcast.linear.classical.arima import coefficient_vectors
from cohortcast.workflow import Case, Settings, Study

from ..rivals import AS_RIVAL, Rival, Rivals, build_rivals
from .methods import CPAGM, DEFAULTS, PAPERS_RIVALS, TITLES, clusterer_of, global_model
from .scenario_summary import BETTER, summarise

Row = dict[str, Any]
# Metric -> one score per trial
Scores = dict[str, list[float]]


class Budget(Settings):
    """A costly rival may run only the first `trials`, and only at these T and N."""

    trials: PositiveInt | None = None
    lengths: list[PositiveInt] | None = None
    per_process: list[PositiveInt] | None = None

    def covers(self, length: int, size: int) -> bool:
        return length in (self.lengths or [length]) and size in (self.per_process or [size])


class Scenarios(Settings):
    """`recipe` is the paper's global model, which all methods share but "defaults" and "lm".

    `rivals` is a list, or gives each a budget. Besides the paper's own, which are defaults,
    shuffled, global, gmap, gmfbc, gmfbc-log, ks, dtw and lm, it takes any clusterer or forecaster.
    """

    lengths: dict[Literal[1, 2], list[PositiveInt]]
    per_process: list[PositiveInt] = Field(min_length=1)
    trials: PositiveInt
    recipe: dict[str, Any]
    rivals: dict[str, Budget] | Rivals

    @model_validator(mode="after")
    def _has_a_length(self) -> "Scenarios":
        if not any(self.lengths.values()):
            raise ValueError("lengths needs a length for scenario 1 or 2. Add one.")
        return self


def run(study: Study, settings: Scenarios) -> None:
    entrants = _entrants(settings)
    for scenario, lengths in settings.lengths.items():
        cells = [(scenario, *cell) for cell in product(lengths, settings.per_process)]
        scores = [row for cell in cells for row in _cell(study, settings, entrants, cell)]
        if any(row["method"] == CPAGM for row in scores):
            arguments = {"scenario": scenario, "scores": scores}
            study.measure([Case(summarise, CPAGM, arguments, {"scenario": scenario})])


def _entrants(settings: Scenarios) -> list[tuple[str | Rival, Budget]]:
    """CPAGM first. The paper's own methods go by their names."""
    entrants: list[tuple[str | Rival, Budget]] = [(CPAGM, Budget())]
    for given in settings.rivals:
        budget = settings.rivals[str(given)] if isinstance(settings.rivals, dict) else Budget()
        named = isinstance(given, str) and given in PAPERS_RIVALS
        entrant = str(given) if named else build_rivals([given], TITLES)[0]
        if _label(entrant) not in [_label(other) for other, _ in entrants]:
            entrants.append((entrant, budget))
    return entrants


def _label(method: str | Rival) -> str:
    return method.label if isinstance(method, Rival) else method


def _cell(
    study: Study,
    settings: Scenarios,
    entrants: list[tuple[str | Rival, Budget]],
    cell: tuple[int, int, int],
) -> list[Row]:
    """Runs every method on one T and N, and returns their scores trial by trial."""
    scenario, length, size = cell
    place = {"length": length, "per_process": size}
    planned = [
        (method, min(settings.trials, budget.trials or settings.trials))
        for method, budget in entrants
        if budget.covers(length, size)
    ]
    found: dict[str, Scores] = {}
    for method, trials in planned:
        arguments = {
            "method": method,
            "recipe": {} if method == DEFAULTS else settings.recipe,
            "cell": cell,
            "seeds": study.seeds(trials),
            "shared": min(count for _, count in planned),
            "papers": found.get(CPAGM),
        }
        labels = {"part": "cell", "scenario": scenario, **place}
        labels |= AS_RIVAL if isinstance(method, Rival) else {}
        [row] = study.measure([Case(measure, _label(method), arguments, labels)]).to_dict("records")
        if row["status"] == "finished":
            found[_label(method)] = row["details"]
    return [
        {"method": method, **place, "trial": trial, "ari": ari, "mae": mae}
        for method, own in found.items()
        for trial, (ari, mae) in enumerate(zip(own["ari"], own["mae"], strict=True))
    ]


def measure(
    method: str | Rival,
    recipe: dict[str, Any],
    cell: tuple[int, int, int],
    seeds: range,
    shared: int,
    papers: Scores | None,
) -> Row:
    """Mean scores, and the lead over them that the paper's CPAGM has on the same panels.

    Methods are ranked by their means over the first `shared` trials, which all of them run.
    """
    scores = pd.DataFrame(spread("trials", partial(_trial, method, recipe, cell), seeds))
    row = {**scores.mean(), "trials": len(seeds), "details": scores.to_dict("list")}
    row |= {f"shared_{metric}": scores[metric][:shared].mean() for metric in BETTER}
    if papers is None:
        return row
    for metric, sign in BETTER.items():
        theirs, own = sign * np.array(papers[metric][: len(seeds)]), sign * scores[metric]
        row |= paired_difference(theirs, own).columns(f"{metric}_lead")
    return row


def _trial(
    method: str | Rival, recipe: dict[str, Any], cell: tuple[int, int, int], seed: int
) -> dict[str, float]:
    (scenario, length, size), began = cell, thread_time()
    rng = np.random.default_rng([seed, *cell])
    values, truth = simulate_ar_scenario(scenario, size, length, seed=rng)
    cohorts, lags = np.shape(SCENARIOS[scenario])
    if isinstance(method, Rival):
        model = method.forecaster(cohorts, global_model(recipe, lags), int(rng.integers(2**30)))
    elif method == "lm":
        model = make_forecaster("arima")
    else:
        clusterer = clusterer_of(method, recipe, cohorts, lags, int(rng.integers(2**31)))
        model = PerCohort(clusterer, global_model(recipe, lags))
    with held_fallbacks():
        backtest = run_backtest(model, as_panel(values), Protocol(2 * lags))
    fitted: Any = backtest.model
    labels: np.ndarray | None
    if method == "lm":  # What `arima-kmeans` gives, without estimating every model again.
        labels = kmeans_labels(coefficient_vectors(fitted.models_), cohorts, rng)
    else:  # A further rival may only forecast.
        labels = getattr(getattr(fitted, "clusterer_", None), "labels_", None)
    ari = np.nan if labels is None else score_cohorts(truth, labels)["ari"]
    scores = {"ari": ari, **score_backtest(backtest, ["mae"])}
    return scores | {"cpu_seconds": thread_time() - began}
