"""Experiments as Prefect flows, logged to MLflow. Both are imported only once a run is tracked."""

from cohortcast.workflow.core.benchmark import tracked_backtest
from cohortcast.workflow.core.cells import Case
from cohortcast.workflow.core.experiment import Experiment, Ranking, Settings
from cohortcast.workflow.core.launch import run_experiment
from cohortcast.workflow.core.study import Study
from cohortcast.workflow.operations.partitioned import forecast_folder

__all__ = [
    "Case",
    "Experiment",
    "Ranking",
    "Settings",
    "Study",
    "forecast_folder",
    "run_experiment",
    "tracked_backtest",
]
