"""Table 2: how well the clusterers recover simulated cohorts, and place new series."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast import as_panel, make_forecaster
from cohortcast.base import Clusterer
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets import DataList, Dataset
from cohortcast.datasets.simulate.perturbed_networks import (
    log_likelihoods,
    perturbed_copies,
    simulate_perturbed_networks,
)
from cohortcast.evaluate import score_cohorts
from cohortcast.evaluate.significance import TRIALS, Estimate, paired_difference
from cohortcast.forecast.neural_base import NeuralForecaster
from cohortcast.report.experiment.exhibits import Table, Verdict
from cohortcast.workflow import Case, Experiment, Ranking, Settings, Study

from ..paired import judge
from ..rivals import AS_RIVAL, Rival, Rivals, build_rivals, pairings, rivals_table, without_rivals
from ..training import seeded, steps_of
from .common import (
    LENGTH,
    PUBLISHED,
    Description,
    arma_cohorts,
    fit_clusterer,
    mean_and_deviation,
    over_trials,
)

ORACLE, INFERRED = "true networks", "mixseq-infer"
_COUNTS = (2, 3)
# Rand indices this close count as comparable. The paper's differ by up to 0.007.
_CLOSE = 0.01


class Recovery(Settings):
    trials: PositiveInt
    series_per_cohort: PositiveInt
    new_per_cohort: PositiveInt
    mixseq: dict[str, Any]
    baselines: dict[str, Description]
    rivals: Rivals = Field(default=[])


class DeepARRecovery(Recovery):
    """With two cohorts it also runs the variances of `sweep`, and at `variance` the `variants`.

    Those are changes to `mixseq`, in which `init: truth` starts from the true cohorts.
    """

    datasets: DataList = Field(max_length=1)
    base: Description
    variance: float
    sweep: list[float]
    variants: dict[str, dict[str, Any]]


def run_arma(study: Study, settings: Recovery) -> None:
    rivals = _rivals(settings)
    for k in _COUNTS:
        arguments = {"trial": _arma_trial, "seeds": study.seeds(settings.trials)}
        arguments |= {"k": k, "settings": without_rivals(settings)}
        study.measure(_cases(arguments, {"process": "arma", "k": k}, rivals))


def run_deepar(study: Study, settings: DeepARRecovery) -> None:
    rivals, data = _rivals(settings), study.data(settings.datasets[0])
    base = seeded(make_forecaster(settings.base), study.seed).fit(data.panel)
    shared = {"trial": _deepar_trial, "seeds": study.seeds(settings.trials)}
    cells = [(k, settings.variance) for k in _COUNTS] + [(2, other) for other in settings.sweep]
    for k, variance in dict.fromkeys(cells):
        cell = {"k": k, "variance": variance}
        arguments = shared | cell | {"base": base, "settings": without_rivals(settings)}
        labels = {"process": "deepar", **cell, "swept": variance != settings.variance}
        study.measure(_cases(arguments, labels, rivals, data))


def _rivals(settings: Recovery) -> list[Rival]:
    return build_rivals(settings.rivals, ["mixseq", *settings.baselines], Clusterer)


def _cases(
    arguments: dict, labels: dict, rivals: list[Rival], data: Dataset | None = None
) -> list[Case]:
    """Each rival has a case of its own, so that its failure spoils no other."""
    return [Case(over_trials, "clusterers", arguments, labels, data)] + [
        Case(over_trials, rival.label, arguments | {"rival": rival}, labels | AS_RIVAL, data)
        for rival in rivals
    ]


def _arma_trial(seed: int, k: int, settings: Recovery, rival: Rival | None = None) -> list[dict]:
    values, truth = arma_cohorts(k, settings.series_per_cohort + settings.new_per_cohort, seed)
    if rival:
        return [_rival_row(rival, values, truth, settings, seed)]
    return list(_recover(values, truth, settings, {}, seed))


def _deepar_trial(
    seed: int,
    k: int,
    variance: float,
    base: NeuralForecaster,
    settings: DeepARRecovery,
    rival: Rival | None = None,
) -> list[dict]:
    network, count = base._restored(), settings.series_per_cohort + settings.new_per_cohort
    values, truth = simulate_perturbed_networks(
        network, count, LENGTH, n_cohorts=k, variance=variance, seed=seed
    )
    if rival:
        return [_rival_row(rival, values, truth, settings, seed)]
    fitted = ~_is_new(truth, settings)
    likelihoods = log_likelihoods(perturbed_copies(network, k, variance, seed), values[fitted])
    oracle = {"method": ORACLE} | score_cohorts(truth[fitted], likelihoods.argmax(axis=1))
    variants = settings.variants if (k, variance) == (2, settings.variance) else {}
    return [oracle, *_recover(values, truth, settings, variants, seed)]


def _is_new(truth: np.ndarray, settings: Recovery) -> np.ndarray:
    count = settings.series_per_cohort + settings.new_per_cohort
    return np.arange(len(truth)) % count >= settings.series_per_cohort


def _rival_row(
    rival: Rival, values: np.ndarray, truth: np.ndarray, settings: Recovery, seed: int
) -> dict[str, Any]:
    """It need not be able to place new series."""
    fitted = ~_is_new(truth, settings)
    model = rival.clusterer(int(truth.max()) + 1, seed).fit(values[fitted])
    return {"n_series": len(model.labels_), **score_cohorts(truth[fitted], model.labels_)}


def _recover(
    values: np.ndarray,
    truth: np.ndarray,
    settings: Recovery,
    variants: dict[str, dict[str, Any]],
    seed: int,
) -> Iterator[dict[str, Any]]:
    new = _is_new(truth, settings)
    panel, clusterers = as_panel(values[~new]), dict[str, Description]()
    for method in ("mixseq", *variants):
        description: dict[str, Any] = {"name": "mixseq", **settings.mixseq}
        description |= variants.get(method, {})
        clusterers[method] = description
        if description.get("init") == "truth":
            description["init"] = KnownCohorts(ids=panel.ids, labels=truth[~new])
    for method, given in (clusterers | settings.baselines).items():
        began = perf_counter()
        model = fit_clusterer(given, int(truth.max()) + 1, panel, seed)
        row = {"method": method, "fit_seconds": perf_counter() - began, "steps": steps_of(model)}
        row |= {"n_series": len(panel), "n_points": panel.values.size}
        inferred = score_cohorts(truth[new], model.predict(values[new]))
        yield row | score_cohorts(truth[~new], model.labels_) | {"rand_new": inferred["rand"]}


def present(rows: pd.DataFrame) -> Iterator[Table | Verdict]:
    rows = rows[rows["rand"].notna()]
    process, trials = rows["process"].iloc[0], rows["trial"].nunique()
    rand = _rand_indices(rows)
    table = pd.DataFrame(index=rand.columns)
    for k, own in rand.groupby("k"):
        published = PUBLISHED["rand"][process]
        table[f"{k} cohorts"] = pd.Series(
            {method: mean_and_deviation(x) for method, x in own.dropna(axis=1).items()}
        )
        table[f"{k}, paper"] = [published.get(method, {}).get(k) for method in table.index]
    caption = f"Rand index: mean ± standard deviation of {trials} trials"
    yield Table("rand", caption, table.reset_index())
    found = [
        pairing
        for k, own in _unswept(rows).groupby("k")
        for pairing in pairings(f"{k} cohorts", own, "mixseq", ["rand"], TRIALS)
    ]
    yield from rivals_table("MixSeq", found)

    def lead(first: str, second: str) -> dict[str, Estimate]:
        pairs = rand.groupby("k") if second in rand else []
        return {
            f"Rand index at K={k}": paired_difference(x[first], x[second], TRIALS) for k, x in pairs
        }

    if process == "arma":
        claim = f"On ARMA data MixSeq is at most {_CLOSE} below MixARMA"
        yield judge(claim, lead("mixseq", "mixarma"), above=-_CLOSE, spec="+.4f")
    else:
        claim = "On DeepAR data MixSeq is above MixARMA"
        yield judge(claim, lead("mixseq", "mixarma"), above=0, spec="+.3f")
        sweep = rows[rows["k"] == 2].pivot_table("rand", "method", "variance", sort=False)
        caption = f"Rand index of two cohorts by the variance of the noise, mean of {trials} trials"
        yield Table("variance", caption, sweep.dropna().rename(columns=str).reset_index())
    claim = f"MixSeq places new series at most {_CLOSE} below fitted ones"
    yield judge(claim, lead(INFERRED, "mixseq"), above=-_CLOSE, spec="+.4f")


def headline(rows: pd.DataFrame) -> dict[str, float]:
    means = _rand_indices(rows).groupby("k").mean().filter(["mixseq", "mixarma"])
    return {f"{method}_rand_k{k}": float(x) for (k, method), x in means.stack().round(4).items()}


def _unswept(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[~rows["swept"].astype(bool)] if "swept" in rows else rows


def _rand_indices(rows: pd.DataFrame) -> pd.DataFrame:
    """(k, trial) down and methods across, in the paper's setting."""
    rows = _unswept(rows)
    rand = rows.pivot_table("rand", ["k", "trial"], "method", sort=False)
    ours = rows[rows["method"] == "mixseq"].set_index(["k", "trial"])
    rand.insert(list(rand).index("mixseq") + 1, INFERRED, ours["rand_new"])
    return rand


EXPERIMENTS = [
    Experiment(
        "mixseq-arma",
        "Table 2: cohorts of ARMA series",
        Recovery,
        run_arma,
        present,
        (Ranking("rand", ("k",), higher_is_better=True),),
        headline,
    ),
    Experiment(
        "mixseq-deepar",
        "Table 2: cohorts of DeepAR series",
        DeepARRecovery,
        run_deepar,
        present,
        (Ranking("rand", ("k", "variance"), higher_is_better=True),),
        headline,
    ),
]
