"""What MixSeq's experiments share."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from cohortcast import make_clusterer
from cohortcast.base import Clusterer, Forecaster
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.forecast import Total
from cohortcast.panel.panel import Panel
from cohortcast.registry import parameter_names

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))

Description = str | dict[str, Any]

# Section 5.1.
_AR = ([-0.25, 0.52], [0.34, 0.27], [1.5, -0.75])
_VARIANCE = 0.27
LENGTH = 100


def arma_cohorts(n_cohorts: int, count: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    groups = [ARMAGroup(count=count, length=LENGTH, ar=ar, variance=_VARIANCE) for ar in _AR]
    return simulate_arma_groups(groups[:n_cohorts], seed=seed)


def seeded(model: Any, seed: int) -> Any:
    return (
        model.set_params(random_state=seed) if "random_state" in parameter_names(model) else model
    )


def fit_clusterer(description: Description, count: int, data: Any, seed: int) -> Clusterer:
    return seeded(make_clusterer(description, n_clusters=count), seed).fit(data)


def score_total(
    panel: Panel,
    cohorts: KnownCohorts | None,
    forecaster: Forecaster,
    protocol: Protocol,
    metrics: Sequence[str] = ("smape_half",),
    strategy: str = "separate",
) -> dict[str, float]:
    model = Total(cohorts, forecaster, strategy=strategy)
    backtest = run_backtest(model, panel, protocol, [80.0] if "r90" in metrics else [])
    return score_backtest(backtest, metrics)


def paired(first: pd.Series, second: pd.Series) -> str:
    """Two means over the same trials, with the standard error of their difference."""
    difference = first - second
    error = f", standard error of the difference {difference.sem():.2g}" if len(first) > 1 else ""
    return f"{first.mean():.4f} against {second.mean():.4f}{error}"


def budget_of(parameters: Mapping[str, Any]) -> str:
    """How long a network may train, as in "max_epochs=10 batch_size=32"."""
    given = [key for key in ("max_epochs", "max_batches", "batch_size") if key in parameters]
    return " ".join(f"{key}={parameters[key]}" for key in given)
