from . import cluster, datasets, forecast, plot
from ._runtime.errors import (
    CohortcastError,
    DataWarning,
    FallbackWarning,
    InputError,
    MissingExtraError,
)
from .base import Clusterer, Forecaster
from .evaluate import score, score_cohorts
from .panel import Panel, as_panel, read_panel
from .registry import backtest, load, make_clusterer, make_forecaster
from .report.forecast.gather import write_report

__version__: str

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
    "write_report",
]
