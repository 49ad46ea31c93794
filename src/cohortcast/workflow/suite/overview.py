"""What is shown of all the results together: the page, and the summary of `make repro`."""

import sys
from collections.abc import Collection
from pathlib import Path

import pandas as pd
from mlflow import MlflowClient

from cohortcast._runtime.errors import ServerError
from cohortcast.report.experiment.results_page import Group, Section, write_results_page
from cohortcast.workflow import Experiment
from cohortcast.workflow.core.locations import sqlite_file
from cohortcast.workflow.core.outputs import read_rows, read_run
from cohortcast.workflow.core.rankings import comparisons
from cohortcast.workflow.mlflow.experiment_log import logged_run, replay
from cohortcast.workflow.mlflow.store import open_store
from cohortcast.workflow.mlflow.views import run_link, view_link
from cohortcast.workflow.suite.discovery import experiments_of, suites
from cohortcast.workflow.suite.params import RESULTS
from cohortcast.workflow.suite.recorded import papers, recorded_for

PAGE = RESULTS / "index.html"


def write_page(replayed: Collection[str] = (), results: Path = RESULTS) -> list[Section]:
    """One page of all the experiments that have results.

    The experiments in `replayed` are first logged to MLflow, if it lacks their rows.
    """
    store, sections = _store(bool(replayed)), []
    for suite, paper in suites().items():
        for experiment in experiments_of(suite):
            folder = results / experiment.name
            if not (folder / "rows.jsonl").is_file():
                continue
            section = Section(paper, experiment.name, experiment.title, folder / "figures")
            try:
                _fill(section, experiment, folder, store, experiment.name in replayed)
            except Exception as error:  # Whatever one experiment does, the others are shown.
                section.fault = f"{type(error).__name__}: {error}"
            sections.append(section)
    write_results_page(results / PAGE.name, sections, papers())
    return sections


def _store(needed: bool) -> MlflowClient | None:
    if not needed and (database := sqlite_file()) and not database.exists():
        return None
    try:
        return open_store()
    except ServerError as error:
        print(f"Warning: the page has no links to MLflow. {error}", file=sys.stderr)
        return None


def _fill(
    section: Section, experiment: Experiment, folder: Path, store: MlflowClient | None, log: bool
) -> None:
    rows, record = read_rows(folder), read_run(folder)
    section.profile, section.command = record["profile"], record["command"]
    section.headline = experiment.figures(rows)
    section.exhibits = experiment.exhibits(pd.DataFrame(rows))
    section.recorded = recorded_for(experiment.name)
    run = store and logged_run(store, experiment, folder)
    if store and log and not run:
        run = replay(store, experiment, folder)
        print(f"{experiment.name:<28} replayed into MLflow", flush=True)
    section.link = run_link(run) if run else ""
    section.groups = [
        Group(
            group.group,
            group.ranking.score,
            group.ranking.higher_is_better,
            [(one.name, one.score) for one in group.contestants],
            view_link(run, number) if run else "",
        )
        for number, group in enumerate(comparisons(rows, experiment.rankings))
    ]
