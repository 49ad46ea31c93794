"""Tables 1 to 4: PEMS07, ECG, Electricity and Traffic, with controls that the paper lacks."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

from cohortcast import InputError
from cohortcast.datasets import Dataset, Protocol
from cohortcast.datasets.min_max import min_max_scaled
from cohortcast.panel.panel import Panel
from cohortcast.workflow import Experiment, Settings, Study
from flows.cluster_and_conquer.comparison import (
    LAST_VALUE,
    LEARNED,
    ONE_RANGE,
    OWN_RANGES,
    RANDOM,
    RECIPE,
    RESIDUALS,
    SCALAR,
    SEASONAL,
    benchmark_of,
    present,
)

_PAPER = "cluster-and-conquer"
_METRICS = ("wape", "mape", "smape", "mae", "rmse")


class Tables(Settings):
    """k is chosen among n / `cohort_sizes`. Each of `runs` draws the cohorts anew.

    `recipe_on` names the data sets that also get the paper's LinearSVR grid, which is slow.
    """

    datasets: list[str] = Field(min_length=1)
    cohort_sizes: list[PositiveInt] = Field(min_length=1)
    runs: PositiveInt
    recipe_on: list[str]


def run(study: Study, settings: Tables) -> None:
    for data in [study.data(name) for name in settings.datasets]:
        if (paper := data.protocols.get(_PAPER)) is None:
            raise InputError(
                f"The paper has no table for {data.name}. "
                "Choose among pems07, ecg, electricity, traffic and their extracts."
            )
        protocol = _fitting(paper, data.panel)
        training = np.median(data.panel.lengths) - protocol.held_out
        lags = [lag for lag in paper.lags or () if lag <= max(1, training // 3)]
        shortened = (protocol.n_windows, tuple(lags)) != (paper.n_windows, paper.lags)
        for scaling, panel in _scalings(data, protocol):
            labels = {"scaling": scaling, "n_lags": len(lags), "shortened": shortened}
            _compare(study, settings, replace(data, panel=panel), protocol, lags, labels)


def _fitting(protocol: Protocol, panel: Panel) -> Protocol:
    """With fewer windows, if they would take more than a third of the data."""
    room = int(np.median(panel.lengths)) // 3 // protocol.h
    return Protocol(protocol.h, max(1, min(protocol.n_windows, room)))


def _scalings(data: Dataset, protocol: Protocol) -> Iterator[tuple[str, Panel]]:
    """The paper's ECG errors are in scaled units, and it does not say which."""
    if benchmark_of(data.name) != "ecg":
        yield "", data.panel
        return
    yield ONE_RANGE, min_max_scaled(data.panel, protocol.held_out, per_series=False)
    yield OWN_RANGES, min_max_scaled(data.panel, protocol.held_out, per_series=True)


def _compare(
    study: Study,
    settings: Tables,
    data: Dataset,
    protocol: Protocol,
    lags: list[int],
    labels: dict[str, Any],
) -> None:
    """Choose k on the windows before the test period, and test every method with that k."""
    training = replace(data, panel=data.panel.drop_last(protocol.held_out))
    earlier, errors = _fitting(protocol, training.panel), {}
    for k in sorted({max(1, len(data.panel) // size) for size in settings.cohort_sizes}):
        model = {LEARNED: {"name": LEARNED, "lags": lags, "n_clusters": k}}
        row = study.backtest(training, model, earlier, _METRICS, split="validation", k=k, **labels)
        errors[k] = row.iloc[0].get("wape", np.inf)
    k = min(errors, key=errors.__getitem__)

    labels = {"split": "test", "windows": protocol.n_windows, **labels}
    for draw in range(settings.runs):
        common = {"lags": lags, "n_clusters": k, "random_state": draw}
        models = {
            LEARNED: {"name": LEARNED, **common},
            RESIDUALS: {"name": LEARNED, "affinity": "residuals", **common},
            RANDOM: {"name": RANDOM, **common},
        }
        if data.name in settings.recipe_on and draw == 0:
            models[RECIPE] = {"name": LEARNED, "solver": "svr", **common}
        study.backtest(data, models, protocol, _METRICS, k=k, run=draw, **labels)
    controls: dict[str, dict[str, Any]] = {
        SCALAR: {"name": SCALAR, "lags": lags},
        SEASONAL: {"name": SEASONAL},
    }
    if data.panel.calendar.season > 1:
        controls[LAST_VALUE] = {"name": SEASONAL, "season": 1}
    study.backtest(data, controls, protocol, _METRICS, **labels)


EXPERIMENT = Experiment(
    "conquer-tables", "Cluster-and-Conquer on the paper's four benchmarks", Tables, run, present
)
