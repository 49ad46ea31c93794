"""The rolling backtests of Table 2, on normalised and on unnormalised series."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeInt, PositiveInt

from cohortcast.datasets import DataList
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.shares import daily_shares
from cohortcast.datasets.simulate.low_rank import low_rank_panel
from cohortcast.workflow import Study

from .cells import LAST, Contest, Models, WithRivals, within

METRICS = ("wape", "mape", "smape_nonzero")
SCALES = {"normalised": "standard", "unnormalised": None}
OWN_SCALE, SAMPLE = "own", "sample"


class Comparison(WithRivals):
    """`models` run in each of the paper's two `scales`, and `others` with their own scaling.

    Each parameter in `budget` goes to every network that has it and does not set it itself.
    """

    trials: PositiveInt
    scales: list[Literal["normalised", "unnormalised"]] = Field(min_length=1)
    budget: dict[str, Any]
    models: Models = Field(min_length=1)
    others: Models


class Simulated(Comparison):
    panel: dict[str, Any]
    horizon: int
    windows: int


class Real(Comparison):
    """`periods` says how many steps before the end each test period ends, and `last_steps` how
    much of the data is used. `sampled` models, such as Prophet, get `sample_series` series and
    `sample_steps` steps."""

    datasets: DataList
    daily_shares: bool
    last_steps: PositiveInt | None
    periods: dict[str, NonNegativeInt] = Field(min_length=1)
    sampled: Models
    sample_series: int
    sample_steps: int


def run_simulated(study: Study, settings: Simulated) -> None:
    values, _ = low_rank_panel(**settings.panel, seed=study.seed)
    days = pd.date_range("2020-01-01", periods=values.shape[1])
    data = study.simulated("low-rank", pd.DataFrame(values.T, index=days))
    protocol = Protocol(settings.horizon, settings.windows)
    compare(study, Contest(data, protocol, METRICS, settings.trials, {LAST: 0}), settings)


def run_real(study: Study, settings: Real) -> None:
    for data in study.datasets(settings.datasets):
        if settings.daily_shares:
            data = replace(data, panel=daily_shares(data.panel))
        if settings.last_steps:
            data = replace(data, panel=data.panel.keep_last(settings.last_steps), complete=False)
        contest = Contest(
            data, data.protocol_for("deepglo"), METRICS, settings.trials, settings.periods
        )
        compare(study, contest, settings)
        sample = sample_of(data, settings.sample_series, study.seed)
        sample = replace(sample, panel=sample.panel.keep_last(settings.sample_steps))
        replace(contest, data=sample).run(study, within({}, settings.sampled), setting=SAMPLE)


def compare(study: Study, contest: Contest, settings: Comparison) -> None:
    rivals = settings.built_rivals()
    for setting in dict.fromkeys(settings.scales):
        models = within(settings.budget, settings.models, scale=SCALES[setting])
        contest.run(study, models, setting=setting)
    contest.run(study, within(settings.budget, settings.others), setting=OWN_SCALE)
    contest.run_rivals(study, rivals, setting=OWN_SCALE)


def sample_of(data: Dataset, count: int, seed: int) -> Dataset:
    chosen = np.random.default_rng(seed).permutation(len(data.panel))[:count]
    return replace(data, panel=data.panel.take(np.sort(chosen)), complete=False)
