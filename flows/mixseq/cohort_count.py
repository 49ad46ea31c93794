"""Section 5.3 on simulated data: the total's error by the number of cohorts, which is three."""

from collections.abc import Iterator
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, PositiveInt

from cohortcast import as_panel, make_forecaster
from cohortcast.base import Clusterer
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.significance import TRIALS, paired_change
from cohortcast.report.experiment.exhibits import Table, Verdict
from cohortcast.workflow import Case, Experiment, Ranking, Settings, Study

from ..paired import judge
from ..rivals import AS_RIVAL, Rival, Rivals, build_rivals, pairings, rivals_table, without_rivals
from ..training import steps_of
from .common import (
    MACRO,
    PUBLISHED,
    SHUFFLED,
    TRUE,
    Description,
    arma_cohorts,
    fit_clusterer,
    known,
    over_trials,
    shuffled,
    smape_of_total,
)

_TRUE_COUNT = 3


class CohortCount(Settings):
    trials: PositiveInt
    series_per_cohort: PositiveInt
    counts: list[Annotated[int, Field(ge=2)]] = Field(min_length=1)
    refit: bool
    mixseq: dict[str, Any]
    forecaster: Description
    rivals: Rivals = Field(default=[])


def run(study: Study, settings: CohortCount) -> None:
    rivals = build_rivals(settings.rivals, ["mixseq", SHUFFLED], Clusterer)
    protocol = Protocol(10, 31, step_size=1, refit=settings.refit)
    arguments = {"trial": _trial, "seeds": study.seeds(settings.trials)}
    arguments |= {"settings": without_rivals(settings), "protocol": protocol}
    study.measure([Case(over_trials, "mixseq", arguments)])
    for rival in rivals:
        study.measure([Case(over_trials, rival.label, arguments | {"rival": rival}, AS_RIVAL)])


def _trial(
    seed: int, settings: CohortCount, protocol: Protocol, rival: Rival | None = None
) -> list[dict]:
    values, truth = arma_cohorts(_TRUE_COUNT, settings.series_per_cohort, seed)
    panel, forecaster = as_panel(values), make_forecaster(settings.forecaster)
    training = panel.drop_last(protocol.held_out)

    def row(method: str, k: int, cohorts: KnownCohorts | None) -> dict[str, Any]:
        error = smape_of_total(panel, cohorts, forecaster, protocol)
        return {"method": method, "k": k, "n_series": len(panel), "smape_half": error}

    if rival:
        fitted = {k: rival.clusterer(k, seed).fit(training) for k in settings.counts}
        return [row(rival.label, k, known(model)) for k, model in fitted.items()]
    rows = [row(MACRO, 1, None), row(TRUE, _TRUE_COUNT, KnownCohorts(ids=panel.ids, labels=truth))]
    for k in dict.fromkeys(settings.counts):
        model = fit_clusterer({"name": "mixseq", **settings.mixseq}, k, training, seed)
        rows.append(row("mixseq", k, known(model)) | {"steps": steps_of(model)})
        rows.append(row(SHUFFLED, k, shuffled(known(model), training, seed)))
    return rows


def present(rows: pd.DataFrame) -> Iterator[Table | Verdict]:
    rows = rows[rows["smape_half"].notna()]
    table = rows.groupby(["method", "k"], as_index=False).agg(SMAPE=("smape_half", "mean"))
    in_paper = table["method"].isin([MACRO, "mixseq"])
    table["paper"] = table["k"].map(PUBLISHED["cohort_count"]).where(in_paper)
    yield Table("smape", f"SMAPE of the total, mean of {rows['trial'].nunique()} trials", table)
    found = [
        pairing
        for k, own in rows.groupby("k")
        for pairing in pairings(f"{k:.0f} cohorts", own, "mixseq", ["smape_half"], TRIALS)
    ]
    yield from rivals_table("MixSeq", found)
    errors = rows.pivot(index="trial", columns=["method", "k"], values="smape_half")
    ours, macro = errors["mixseq"], errors[MACRO, 1]
    yield judge(
        "Every number of cohorts that was tried beats Macro",
        {f"SMAPE at K={k:.0f}": paired_change(ours[k], macro, TRIALS) for k in ours},
    )
    yield judge(
        "Every number of cohorts that was tried beats the same labels shuffled",
        {f"SMAPE at K={k:.0f}": paired_change(ours[k], errors[SHUFFLED, k], TRIALS) for k in ours},
    )
    rivals = ours.columns.drop(_TRUE_COUNT) if _TRUE_COUNT in ours else []
    yield judge(
        f"The true number of cohorts, {_TRUE_COUNT}, forecasts best",
        {
            f"SMAPE against K={k:.0f}": paired_change(ours[_TRUE_COUNT], ours[k], TRIALS)
            for k in rivals
        },
    )


def headline(rows: pd.DataFrame) -> dict[str, float]:
    """MixSeq's figure is that of the count nearest to the true one."""
    means = rows.groupby(["method", "k"])["smape_half"].mean()
    k = min(means["mixseq"].index, key=lambda count: abs(count - _TRUE_COUNT))
    cells = {"macro": (MACRO, 1), f"mixseq_k{k}": ("mixseq", k), "true": (TRUE, _TRUE_COUNT)}
    return {f"{name}_smape": float(means[cell]) for name, cell in cells.items()}


EXPERIMENT = Experiment(
    "mixseq-cohort-count",
    "Section 5.3: the number of cohorts",
    CohortCount,
    run,
    present,
    (Ranking("smape_half", labels=("k",)),),
    headline,
)
