from . import cluster, datasets, forecast, plot, testing
from ._runtime.errors import (
    CohortcastError,
    DataWarning,
    FallbackWarning,
    InputError,
    MissingExtraError,
)
from .base import Clusterer, Forecaster, parameters
from .evaluate import score, score_cohorts
from .panel import Panel, as_panel, read_panel
from .registry import backtest, load, make_clusterer, make_forecaster
from .report.forecast.gather import write_report
from .tags import Tags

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
    "Tags",
    "as_panel",
    "backtest",
    "cluster",
    "datasets",
    "forecast",
    "load",
    "make_clusterer",
    "make_forecaster",
    "parameters",
    "plot",
    "read_panel",
    "score",
    "score_cohorts",
    "testing",
    "write_report",
]
