"""Table 1: with the true cohorts, is the total forecast better through their sums?"""

from collections.abc import Iterator
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, PositiveInt, model_validator

from cohortcast import as_panel, make_forecaster
from cohortcast.base import Forecaster
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.datasets.simulate.gaussian_process import simulate_gaussian_processes
from cohortcast.evaluate.significance import TRIALS, paired_change
from cohortcast.forecast.baselines.gaussian_process import GaussianProcess
from cohortcast.report.experiment.exhibits import Table, Verdict
from cohortcast.workflow import Case, Experiment, Ranking, Settings, Study

from ..paired import judge
from .common import (
    MACRO,
    PUBLISHED,
    SHUFFLED,
    TRUE,
    Description,
    over_trials,
    shuffled,
    smape_of_total,
)

_SERIES_PER_COHORT, _LENGTH, _TESTED, _HORIZON = 5, 360, 120, 30


class Toys(Settings):
    trials: PositiveInt
    counts: list[PositiveInt] = Field(min_length=1)
    step_size: PositiveInt
    refit: bool
    arma: Description
    # The paper's supplement has the parameters of the processes. These are ours.
    length_scales: list[float]
    level: float
    periods: list[float]
    damping: float
    ma: float

    @model_validator(mode="after")
    def _each_cohort_has_a_process(self) -> Self:
        if max(self.counts) > min(len(self.length_scales), len(self.periods)):
            raise ValueError(f"length_scales and periods need {max(self.counts)} items each")
        return self


def run(study: Study, settings: Toys) -> None:
    windows = (_TESTED - _HORIZON) // settings.step_size + 1
    protocol = Protocol(_HORIZON, windows, settings.step_size, settings.refit)
    shared = {"trial": _trial, "seeds": study.seeds(settings.trials)}
    for process in ("gp", "arma"):
        for count in settings.counts:
            labels = {"process": process, "k": count}
            arguments = shared | labels | {"settings": settings, "protocol": protocol}
            study.measure([Case(over_trials, process, arguments, labels)])


def _trial(seed: int, process: str, k: int, settings: Toys, protocol: Protocol) -> list[dict]:
    values, truth, forecaster = _simulate(process, k, settings, seed)
    panel = as_panel(values)
    true = KnownCohorts(ids=panel.ids, labels=truth)
    return [
        {"method": method, "smape_half": smape_of_total(panel, cohorts, forecaster, protocol)}
        for method, cohorts in {
            MACRO: None,
            TRUE: true,
            SHUFFLED: shuffled(true, panel, seed),
        }.items()
    ]


def _simulate(
    process: str, k: int, settings: Toys, seed: int
) -> tuple[np.ndarray, np.ndarray, Forecaster]:
    if process == "gp":
        scales, level = settings.length_scales[:k], settings.level
        data = simulate_gaussian_processes(
            _SERIES_PER_COHORT, _LENGTH, length_scales=scales, level=level, seed=seed
        )
        return *data, GaussianProcess()
    cycles = [
        [2 * settings.damping * np.cos(2 * np.pi / period), -(settings.damping**2)]
        for period in settings.periods[:k]
    ]
    groups = [
        ARMAGroup(count=_SERIES_PER_COHORT, length=_LENGTH, ar=ar, ma=[settings.ma])
        for ar in cycles
    ]
    return *simulate_arma_groups(groups, seed=seed), make_forecaster(settings.arma)


def present(rows: pd.DataFrame) -> Iterator[Table | Verdict]:
    table = _means(rows)
    for method, column in {MACRO: "macro", TRUE: "clustered"}.items():
        table[f"{method}, paper"] = [
            PUBLISHED["toys"][process].get(k, {}).get(column) for process, k in table.index
        ]
    caption = f"SMAPE of the total, mean of {rows['trial'].nunique()} trials"
    yield Table("smape", f"{caption}. The paper's processes are others", table.reset_index())
    for process, own in rows.groupby("process", sort=False):
        errors = own.pivot(index=["k", "trial"], columns="method", values="smape_half")
        for rival, title in {MACRO: "Macro", SHUFFLED: "the same labels shuffled"}.items():
            yield judge(
                f"On {str(process).upper()} data, the true cohorts beat {title}",
                {
                    f"SMAPE at K={k}": paired_change(x[TRUE], x[rival], TRIALS)
                    for k, x in errors.groupby("k")
                },
            )


def headline(rows: pd.DataFrame) -> dict[str, float]:
    fewest = _means(rows).xs(rows["k"].min(), level="k")
    return {
        f"{process}_{name}": float(fewest.loc[process, method])
        for process in fewest.index
        for name, method in {"macro": MACRO, "cohorts": TRUE}.items()
    }


def _means(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot_table("smape_half", ["process", "k"], "method", sort=False)


EXPERIMENT = Experiment(
    "mixseq-toys",
    "Table 1: totals through true cohorts",
    Toys,
    run,
    present,
    (Ranking("smape_half", within=("process", "k")),),
    headline,
)
