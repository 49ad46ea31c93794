from .core.benchmark import tracked_backtest
from .core.cells import Case
from .core.experiment import Experiment, Ranking, Settings
from .core.launch import run_experiment
from .core.study import Study
from .core.toolkit import (
    Estimate,
    Figure,
    Formatted,
    Spread,
    Table,
    Verdict,
    change_over_datasets,
    change_over_periods,
    mean_of,
    new_figure,
    outcome_of,
    paired_change,
    paired_difference,
)
from .operations.partitioned import forecast_folder

__all__ = [
    "Case",
    "Estimate",
    "Experiment",
    "Figure",
    "Formatted",
    "Ranking",
    "Settings",
    "Spread",
    "Study",
    "Table",
    "Verdict",
    "change_over_datasets",
    "change_over_periods",
    "forecast_folder",
    "mean_of",
    "new_figure",
    "outcome_of",
    "paired_change",
    "paired_difference",
    "run_experiment",
    "tracked_backtest",
]
