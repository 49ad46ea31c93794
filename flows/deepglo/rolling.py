"""The rolling backtests of Table 2, on normalised and on unnormalised series."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cohortcast import make_forecaster
from cohortcast.base import Forecaster
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.shares import daily_shares
from cohortcast.datasets.simulate.low_rank import low_rank_panel
from cohortcast.registry import parameter_names
from cohortcast.workflow import Settings, Study
from flows.deepglo.inspection import inspect

METRICS = ("wape", "mape", "smape_nonzero")
SCALES = {"normalised": "standard", "unnormalised": None}
OWN_SCALE, SAMPLE = "own", "sample"

Models = dict[str, str | dict[str, Any]]


class Comparison(Settings):
    """`models` run in both settings of the paper, and `others` once, with their own scaling.

    Each parameter in `budget` goes to every network that has it and does not set it itself.
    """

    budget: dict[str, Any]
    models: Models
    others: Models


class Simulated(Comparison):
    panel: dict[str, Any]
    horizon: int
    windows: int


class Real(Comparison):
    """`sampled` models, such as Prophet, get `sample_series` series and `sample_steps` steps."""

    datasets: list[str]
    daily_shares: bool
    sampled: Models
    sample_series: int
    sample_steps: int


def run_simulated(study: Study, settings: Simulated) -> None:
    values, _ = low_rank_panel(**settings.panel, seed=study.seed)
    days = pd.date_range("2020-01-01", periods=values.shape[1])
    data = study.simulated("low-rank", pd.DataFrame(values.T, index=days))
    compare(study, data, Protocol(settings.horizon, settings.windows), settings)


def run_real(study: Study, settings: Real) -> None:
    for name in settings.datasets:
        data = study.data(name)
        if settings.daily_shares:
            data = replace(data, panel=daily_shares(data.panel))
        protocol = data.protocols["deepglo"]
        compare(study, data, protocol, settings)
        chosen = np.random.default_rng(study.seed).permutation(len(data.panel))
        panel = data.panel.take(np.sort(chosen[: settings.sample_series]))
        panel = panel.keep_last(settings.sample_steps)
        sample = replace(data, panel=panel, complete=False)
        if settings.sampled:
            study.backtest(sample, settings.sampled, protocol, METRICS, setting=SAMPLE)


def compare(study: Study, data: Dataset, protocol: Protocol, settings: Comparison) -> None:
    labels: dict[str, Any] = {"inspect": inspect, "budget": budget_text(settings.budget)}
    for setting, scale in SCALES.items():
        models = within(settings.budget, settings.models, scale=scale)
        study.backtest(data, models, protocol, METRICS, setting=setting, **labels)
    others = within(settings.budget, settings.others)
    study.backtest(data, others, protocol, METRICS, setting=OWN_SCALE, **labels)


def within(budget: Mapping[str, Any], models: Models, **params: Any) -> dict[str, Forecaster]:
    built = {}
    for label, description in models.items():
        names = parameter_names(make_forecaster(description))
        free = names - set(() if isinstance(description, str) else description)
        cuts = {key: value for key, value in budget.items() if key in free and "width" in names}
        built[label] = make_forecaster(description, **cuts | params)
    return built


def budget_text(budget: Mapping[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in budget.items())
