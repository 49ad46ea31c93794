"""Table 2: how well the clusterers recover simulated cohorts, and place new series."""

from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd

from cohortcast import make_forecaster
from cohortcast._runtime.parallel import spread
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.simulate.perturbed_networks import simulate_perturbed_networks
from cohortcast.evaluate import score_cohorts
from cohortcast.forecast.neural_base import NeuralForecaster
from cohortcast.report.exhibits import Table, Verdict, outcome_of
from cohortcast.workflow import Case, Experiment, Settings, Study
from flows.mixseq.common import (
    LENGTH,
    PUBLISHED,
    Description,
    arma_cohorts,
    budget_of,
    fit_clusterer,
    paired,
    seeded,
)

# Rand indices this close count as comparable.
_CLOSE = 0.01


class Recovery(Settings):
    trials: int
    series_per_cohort: int
    new_per_cohort: int
    mixseq: dict[str, Any]
    baselines: dict[str, Description]


class DeepARRecovery(Recovery):
    datasets: list[str]
    base: Description
    variance: float


def run_arma(study: Study, settings: Recovery) -> None:
    _compare(study, settings, None, None)


def run_deepar(study: Study, settings: DeepARRecovery) -> None:
    [data] = [study.data(name) for name in settings.datasets]
    base = seeded(make_forecaster(settings.base), study.seed).fit(data.panel)
    _compare(study, settings, base, data)


def _compare(
    study: Study, settings: Recovery, base: NeuralForecaster | None, data: Dataset | None
) -> None:
    process = "arma" if base is None else "deepar"
    for k in (2, 3):
        arguments = {"base": base, "k": k, "settings": settings, "seed": study.seed}
        labels = {"process": process, "k": k, "budget": budget_of(settings.mixseq)}
        study.measure([Case(trials, "clusterers", arguments, labels, data)])


def trials(base: NeuralForecaster | None, k: int, settings: Any, seed: int) -> list[dict]:
    seeds = range(seed, seed + settings.trials)
    results = spread("trials", partial(_trial, base, k, settings), seeds)
    return [row for rows in results for row in rows]


def _trial(base: NeuralForecaster | None, k: int, settings: Any, seed: int) -> list[dict]:
    count = settings.series_per_cohort + settings.new_per_cohort
    if base is None:
        values, truth = arma_cohorts(k, count, seed)
    else:
        values, truth = simulate_perturbed_networks(
            base._restored(), count, LENGTH, n_cohorts=k, variance=settings.variance, seed=seed
        )
    new = np.arange(len(values)) % count >= settings.series_per_cohort
    rows = []
    clusterers = {"mixseq": {"name": "mixseq", **settings.mixseq}} | settings.baselines
    for method, description in clusterers.items():
        began = perf_counter()
        model = fit_clusterer(description, k, values[~new], seed)
        row = {"method": method, "trial": seed, "fit_seconds": perf_counter() - began}
        row |= {"n_series": len(model.ids_), "n_points": LENGTH * len(model.ids_)}
        inferred = score_cohorts(truth[new], model.predict(values[new]))
        rows.append(
            row | score_cohorts(truth[~new], model.labels_) | {"rand_new": inferred["rand"]}
        )
    return rows


def present(rows: pd.DataFrame) -> Iterator[Table | Verdict]:
    process = rows["process"].iloc[0]
    inferred = rows[rows["method"] == "mixseq"].assign(method="mixseq-infer", rand=rows["rand_new"])
    shown = pd.concat([rows, inferred])
    rand = shown.pivot(index=["k", "trial"], columns="method", values="rand")
    table = pd.DataFrame({"method": shown["method"].unique()})
    for k, own in rand.groupby("k"):
        spreads = own.std().fillna(0)
        table[f"{k} cohorts"] = [f"{own[m].mean():.4f} ({spreads[m]:.4f})" for m in table["method"]]
        table[f"{k}, paper"] = [
            PUBLISHED["rand"][process].get(m, {}).get(k) for m in table["method"]
        ]
    count = rows["trial"].nunique()
    yield Table("rand", f"Rand index: mean (standard deviation) of {count} trials", table)

    def against(first: str, second: str) -> tuple[pd.Series, str]:
        evidence = [f"K={k}: {paired(own[first], own[second])}" for k, own in rand.groupby("k")]
        return (rand[first] - rand[second]).groupby("k").mean(), "; ".join(evidence)

    lead, evidence = against("mixseq", "mixarma")
    if process == "arma":
        claim, holds = f"On ARMA data MixSeq is comparable to MixARMA (within {_CLOSE})", -_CLOSE
    else:
        claim, holds = f"On DeepAR data MixSeq is clearly above MixARMA (by {_CLOSE})", _CLOSE
    yield Verdict(claim, outcome_of((lead > holds).all()), evidence)
    lead, evidence = against("mixseq-infer", "mixseq")
    claim = f"MixSeq places new series as well as fitted ones (within {_CLOSE})"
    yield Verdict(claim, outcome_of((lead > -_CLOSE).all()), evidence)


EXPERIMENTS = [
    Experiment("mixseq-arma", "Table 2: cohorts of ARMA series", Recovery, run_arma, present),
    Experiment(
        "mixseq-deepar", "Table 2: cohorts of DeepAR series", DeepARRecovery, run_deepar, present
    ),
]
