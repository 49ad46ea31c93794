"""Section 5.3 on simulated data: the total's error by the number of cohorts, which is three."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from cohortcast import as_panel, make_forecaster
from cohortcast._runtime.parallel import spread
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.protocol import Protocol
from cohortcast.report.exhibits import Table, Verdict, outcome_of
from cohortcast.workflow import Case, Experiment, Settings, Study
from flows.mixseq.common import (
    PUBLISHED,
    Description,
    arma_cohorts,
    budget_of,
    fit_clusterer,
    paired,
    score_total,
)

_TRUE_COUNT = 3


class CohortCount(Settings):
    trials: int
    series_per_cohort: int
    counts: list[int]
    refit: bool
    mixseq: dict[str, Any]
    forecaster: Description


def run(study: Study, settings: CohortCount) -> None:
    protocol = Protocol(10, 31, step_size=1, refit=settings.refit)
    arguments = {"settings": settings, "protocol": protocol, "seed": study.seed}
    labels = {"budget": budget_of(settings.mixseq)}
    study.measure([Case(trials, "mixseq", arguments, labels)])


def trials(settings: CohortCount, protocol: Protocol, seed: int) -> list[dict]:
    seeds = range(seed, seed + settings.trials)
    results = spread("trials", partial(_trial, settings, protocol), seeds)
    return [row for rows in results for row in rows]


def _trial(settings: CohortCount, protocol: Protocol, seed: int) -> list[dict]:
    values, truth = arma_cohorts(_TRUE_COUNT, settings.series_per_cohort, seed)
    panel, forecaster = as_panel(values), make_forecaster(settings.forecaster)
    training = panel.drop_last(protocol.held_out)
    partitions = {("macro", 1): 0 * truth, ("true cohorts", _TRUE_COUNT): truth}
    for k in settings.counts:
        partitions["mixseq", k] = fit_clusterer(
            {"name": "mixseq", **settings.mixseq}, k, training, seed
        ).labels_
    return [
        {"method": method, "k": k, "trial": seed, "n_series": len(panel)}
        | score_total(panel, KnownCohorts(ids=panel.ids, labels=labels), forecaster, protocol)
        for (method, k), labels in partitions.items()
    ]


def present(rows: pd.DataFrame) -> Iterator[Table | Verdict]:
    table = rows.groupby(["method", "k"], as_index=False).agg(SMAPE=("smape_half", "mean"))
    table["paper"] = (
        table["k"].map(PUBLISHED["cohort_count"]).where(table["method"] != "true cohorts")
    )
    yield Table("smape", f"SMAPE of the total, mean of {rows['trial'].nunique()} trials", table)
    errors = rows[rows["method"] != "true cohorts"].pivot(
        index="trial", columns="k", values="smape_half"
    )
    means = errors.mean()
    yield Verdict(
        "Every number of cohorts beats Macro",
        outcome_of(means.idxmax() == 1),
        "; ".join(f"K={k}: {paired(errors[k], errors[1])}" for k in errors if k > 1),
    )
    rival = means.drop(_TRUE_COUNT).idxmin()
    yield Verdict(
        "The true number of cohorts forecasts best",
        outcome_of(means.idxmin() == _TRUE_COUNT),
        f"K={_TRUE_COUNT} against K={rival}: {paired(errors[_TRUE_COUNT], errors[rival])}",
    )


EXPERIMENT = Experiment(
    "mixseq-cohort-count", "Section 5.3: the number of cohorts", CohortCount, run, present
)
