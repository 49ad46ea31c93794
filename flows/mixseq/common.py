"""What MixSeq's experiments share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cohortcast import make_clusterer
from cohortcast._runtime.parallel import spread
from cohortcast.base import Clusterer, Forecaster
from cohortcast.cluster import ShuffledCohorts
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.forecast import Total
from cohortcast.panel.panel import Panel
from cohortcast.report.experiment.cells import Spread

from ..training import seeded

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))
MACRO, SHUFFLED, TRUE = "macro", "shuffled", "true cohorts"

Description = str | dict[str, Any]

# Section 5.1.
_AR = ([-0.25, 0.52], [0.34, 0.27], [1.5, -0.75])
_VARIANCE = 0.27
LENGTH = 100


def arma_cohorts(n_cohorts: int, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    groups = [ARMAGroup(count=count, length=LENGTH, ar=ar, variance=_VARIANCE) for ar in _AR]
    return simulate_arma_groups(groups[:n_cohorts], seed=seed)


def fit_clusterer(description: Description, count: int, data: Any, seed: int) -> Clusterer:
    return seeded(make_clusterer(description, n_clusters=count), seed).fit(data)


def known(model: Clusterer) -> KnownCohorts:
    return KnownCohorts(ids=model.ids_, labels=model.labels_)


def shuffled(cohorts: KnownCohorts, panel: Panel, seed: int) -> KnownCohorts:
    return known(ShuffledCohorts(clusterer=cohorts, random_state=seed).fit(panel))


def smape_of_total(
    panel: Panel,
    cohorts: KnownCohorts | None,
    forecaster: Forecaster,
    protocol: Protocol,
    strategy: str = "separate",
) -> float:
    backtest = run_backtest(Total(cohorts, forecaster, strategy=strategy), panel, protocol)
    return score_backtest(backtest, ["smape_half"])["smape_half"]


def over_trials(trial: Callable[..., list[dict]], seeds: range, **arguments: Any) -> list[dict]:
    """The rows of `trial(seed, **arguments)` for each seed, numbered from 0."""
    results = spread("trials", partial(trial, **arguments), seeds)
    return [row | {"trial": number} for number, rows in enumerate(results) for row in rows]


def mean_and_deviation(values: pd.Series) -> Spread:
    return Spread(values.mean(), values.std(), ".4f")
