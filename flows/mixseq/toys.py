"""Table 1: with the true cohorts, is the total forecast better through their sums?"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from cohortcast import as_panel, make_forecaster
from cohortcast._runtime.parallel import spread
from cohortcast.base import Forecaster
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.datasets.simulate.gaussian_process import simulate_gaussian_processes
from cohortcast.forecast.baselines.gaussian_process import GaussianProcess
from cohortcast.report.exhibits import Table, Verdict, outcome_of
from cohortcast.workflow import Case, Experiment, Settings, Study
from flows.mixseq.common import PUBLISHED, Description, paired, score_total

_SERIES_PER_COHORT, _LENGTH, _TESTED, _HORIZON = 5, 360, 120, 30


class Toys(Settings):
    trials: int
    step_size: int
    refit: bool
    arma: Description
    # The paper's supplement has the parameters of the processes. These are ours.
    length_scales: list[float]
    level: float
    periods: list[float]
    damping: float
    ma: float


def run(study: Study, settings: Toys) -> None:
    windows = (_TESTED - _HORIZON) // settings.step_size + 1
    protocol = Protocol(_HORIZON, windows, settings.step_size, settings.refit)
    for process in ("gp", "arma"):
        for count in (3, 5):
            labels = {"process": process, "k": count}
            arguments = labels | {"settings": settings, "protocol": protocol, "seed": study.seed}
            study.measure([Case(trials, process, arguments, labels)])


def trials(process: str, k: int, settings: Toys, protocol: Protocol, seed: int) -> list[dict]:
    seeds = range(seed, seed + settings.trials)
    return spread("trials", partial(_trial, process, k, settings, protocol), seeds)


def _trial(process: str, k: int, settings: Toys, protocol: Protocol, seed: int) -> dict:
    values, truth, forecaster = _simulate(process, k, settings, seed)
    panel = as_panel(values)
    ways = {"macro": None, "clustered": KnownCohorts(ids=panel.ids, labels=truth)}
    scores = {way: score_total(panel, c, forecaster, protocol) for way, c in ways.items()}
    return {"trial": seed} | {way: score["smape_half"] for way, score in scores.items()}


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
    lines, verdicts = [], []
    for process, own in rows.groupby("process", sort=False):
        means = own.groupby("k")[["macro", "clustered"]].mean()
        for k, ours in means.iterrows():
            theirs = {f"{way}, paper": x for way, x in PUBLISHED["toys"][process][k].items()}
            lines.append({"process": process, "cohorts": k, **ours, **theirs})
        evidence = [f"K={k}: {paired(r['clustered'], r['macro'])}" for k, r in own.groupby("k")]
        verdicts.append(
            Verdict(
                f"On {str(process).upper()} data, the true cohorts' sums beat Macro",
                outcome_of((means["clustered"] < means["macro"]).all()),
                "; ".join(evidence),
            )
        )
    caption = f"SMAPE, mean of {rows['trial'].nunique()} trials. The paper's processes are others"
    yield Table("smape", caption, pd.DataFrame(lines))
    yield from verdicts


EXPERIMENT = Experiment("mixseq-toys", "Table 1: totals through true cohorts", Toys, run, present)
