"""Forecast thousands of related time series by grouping them into cohorts."""

from typing import TYPE_CHECKING

from cohortcast._runtime.errors import (
    CohortcastError,
    DataWarning,
    FallbackWarning,
    InputError,
    MissingExtraError,
)
from cohortcast._runtime.imports import lazy_exports

if TYPE_CHECKING:
    from cohortcast import cluster, datasets, forecast, plot
    from cohortcast.base import Clusterer, Forecaster
    from cohortcast.evaluate import score, score_cohorts
    from cohortcast.panel import Panel, as_panel, read_panel
    from cohortcast.registry import backtest, load, make_clusterer, make_forecaster

__version__ = "0.1.0"

__all__ = [
    "Clusterer",
    "CohortcastError",
    "DataWarning",
    "FallbackWarning",
    "Forecaster",
    "InputError",
    "MissingExtraError",
    "Panel",
    "as_panel",
    "backtest",
    "cluster",
    "datasets",
    "forecast",
    "load",
    "make_clusterer",
    "make_forecaster",
    "plot",
    "read_panel",
    "score",
    "score_cohorts",
]

# pandas, scikit-learn and numba load on first use, so that `--help` answers at once.
__getattr__ = lazy_exports(__name__)
