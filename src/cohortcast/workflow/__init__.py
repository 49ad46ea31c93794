"""Experiments as Prefect flows, logged to MLflow. Both are imported only once a run is tracked."""

from cohortcast.workflow.benchmark import tracked_backtest
from cohortcast.workflow.cells import Case
from cohortcast.workflow.experiment import Experiment, Ranking, Settings
from cohortcast.workflow.launch import run_experiment
from cohortcast.workflow.partitioned import forecast_folder
from cohortcast.workflow.study import Study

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
