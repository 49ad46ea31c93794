"""Section 3: N series of length T from each of three AR processes, the same for all methods."""

from functools import partial
from itertools import product
from typing import Any, Literal

import numpy as np
from pydantic import NonNegativeInt, PositiveInt

from cohortcast import as_panel
from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast._runtime.parallel import spread
from cohortcast.cluster.feature_base import kmeans_labels
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.simulate.ar_scenarios import SCENARIOS, simulate_ar_scenario
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest, score_cohorts
from cohortcast.evaluate.significance import p_lower
from cohortcast.linear.classical.arima import coefficient_vectors
from cohortcast.registry import make_forecaster
from cohortcast.workflow import Case, Settings, Study
from flows.cpagm.methods import global_models

Baseline = Literal["global", "gmap", "gmfbc", "ks", "dtw", "lm"]
# N -> metric -> one score per trial
Scores = dict[int, dict[str, list[float]]]


class Scenarios(Settings):
    """`recipe` is the paper's global model, which the baselines share. 0 trials skip a baseline."""

    lengths: dict[int, list[PositiveInt]]
    per_process: list[PositiveInt]
    trials: PositiveInt
    recipe: dict[str, Any]
    recipe_trials: PositiveInt
    baseline_trials: dict[Baseline, NonNegativeInt]
    lm_per_process: list[PositiveInt]


def run(study: Study, settings: Scenarios) -> None:
    for scenario, lengths in settings.lengths.items():
        for length in lengths:
            case = partial(_case, study.seed, scenario, length, settings)
            study.measure([case("cpagm", "defaults", settings.trials, {})])
            rows = study.measure([case("cpagm", "paper", settings.recipe_trials, {})])
            finished = rows[rows["status"] == "finished"].to_dict("records")
            rival = {row["per_process"]: row["details"] for row in finished}
            counts = settings.baseline_trials.items()
            study.measure([case(name, "paper", count, rival) for name, count in counts if count])


def _case(
    seed: int,
    scenario: int,
    length: int,
    settings: Scenarios,
    method: str,
    recipe: str,
    trials: int,
    rival: Scores,
) -> Case:
    arguments = {
        "method": method,
        "recipe": settings.recipe if recipe == "paper" else {},
        "setting": (seed, scenario, length),
        "sizes": settings.lm_per_process if method == "lm" else settings.per_process,
        "trials": trials,
        "rival": rival,
    }
    labels = {"recipe": recipe, "scenario": scenario, "length": length}
    return Case(measure, method, arguments, labels)


def measure(
    method: str,
    recipe: dict[str, Any],
    setting: tuple[int, int, int],
    sizes: list[int],
    trials: int,
    rival: Scores,
) -> list[dict[str, Any]]:
    """A row for each N, with paired t-tests against the `rival` on the trials that both ran."""
    # Sizes alternate, so that each worker's batch of trials costs the same.
    pending = list(product(range(trials), sizes))
    outcomes = spread("trials", partial(_trial, method, recipe, setting), pending)
    rows = []
    for at, size in enumerate(sizes):
        own = {name: [one[name] for one in outcomes[at :: len(sizes)]] for name in ("ari", "mae")}
        row = {"per_process": size, "trials": trials, "details": own}
        row |= {name: np.mean(scores) for name, scores in own.items()}
        rows.append(row | (_against(own, rival[size]) if size in rival else {}))
    return rows


def _against(own: dict[str, list[float]], rival: dict[str, list[float]]) -> dict[str, float]:
    """How far this method is behind, and the p-value for its being behind."""
    tests: dict[str, float] = {}
    for name, sign in (("ari", -1), ("mae", 1)):
        theirs, ours = sign * np.array(list(zip(rival[name], own[name], strict=False))).T
        tests |= {f"{name}_behind": (ours - theirs).mean(), f"{name}_p": p_lower(theirs, ours)}
    return tests


def _trial(
    method: str, recipe: dict[str, Any], setting: tuple[int, int, int], which: tuple[int, int]
) -> dict[str, float]:
    (_, scenario, length), (_, size) = setting, which
    rng = np.random.default_rng([*setting, *which])
    values, truth = simulate_ar_scenario(scenario, size, length, seed=rng)
    cohorts, lags = np.shape(SCENARIOS[scenario])
    if method == "lm":
        model = make_forecaster("arima")
    else:
        model = global_models(method, recipe, cohorts, lags, int(rng.integers(2**31)))
    with held_fallbacks():
        backtest = run_backtest(model, as_panel(values), Protocol(2 * lags))
    fitted: Any = backtest.model
    if method == "lm":  # What `arima-kmeans` gives, without estimating every model again.
        labels = kmeans_labels(coefficient_vectors(fitted.models_), cohorts, rng)
    else:
        labels = fitted.clusterer_.labels_
    return {"ari": score_cohorts(truth, labels)["ari"], **score_backtest(backtest, ["mae"])}
