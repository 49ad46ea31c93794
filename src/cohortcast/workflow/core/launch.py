"""Starts an experiment, with or without Prefect and MLflow."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import PathLike, check_outputs
from cohortcast.datasets import DataSpec, inputs_of, prepared_path
from cohortcast.workflow.core.experiment import Experiment, Job, Settings
from cohortcast.workflow.core.locations import sqlite_file
from cohortcast.workflow.core.outputs import output_paths, write_outputs
from cohortcast.workflow.core.provenance import git_state
from cohortcast.workflow.core.study import Study
from cohortcast.workflow.servers.lifecycle import prefect_server


def run_experiment(
    experiment: Experiment,
    settings: Settings,
    *,
    seed: int = 0,
    output: PathLike | None = None,
    track: bool = True,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """Run an experiment and return its rows.

    Parameters
    ----------
    experiment : Experiment
        What to run.
    settings : Settings
        An instance of the experiment's `settings`.
    seed : int, default=0
        Decides every draw.
    output : path, optional
        A folder for the rows, tables and figures.
    track : bool, default=True
        Run as a Prefect flow, and log to MLflow.
    scheduler : str, optional
        The address of a Dask cluster for that flow's work.

    Returns
    -------
    DataFrame
        The rows. A method that fails has the `status` "failed".
    """
    folder = None if output is None else Path(output)
    return launch(Job(experiment, settings, seed, folder), track, scheduler)


def launch(job: Job, track: bool = True, scheduler: str | None = None) -> pd.DataFrame:
    inputs = [job.data_file, *_data_paths(job.settings)]
    files, folders = output_paths(job.output) if job.output else ([], [])
    check_outputs(inputs, [*files, sqlite_file() if track else None], folders)
    git_state()
    if track:
        with prefect_server() as server:
            from cohortcast.workflow.prefect.flow import run_job

            return pd.DataFrame(run_job(job, server, scheduler))
    if scheduler:
        raise InputError("Only a tracked run can use a Dask cluster. Drop one of the two options.")
    study = Study(job.experiment.name, job.seed)
    job.experiment.run(study, job.settings)
    if job.output:
        write_outputs(job, study.rows, job.output)
    return pd.DataFrame(study.rows)


def _data_paths(settings: Settings) -> list[Path]:
    """The files of the setting `datasets`. An outside experiment may mean something else by it."""
    paths = []
    for item in getattr(settings, "datasets", None) or ():
        with suppress(InputError):
            names, files = inputs_of([item])
            paths += [*map(prepared_path, names), *files]
            if files:  # A folder of tasks is an input as a whole.
                paths += [Path(item.path)] if isinstance(item, DataSpec) and item.path else []
                paths += [Path(item)] if isinstance(item, str | Path) else []
    return paths
