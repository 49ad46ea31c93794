"""Runs an experiment on tiny settings, without the servers."""

import os
from unittest.mock import patch

import pandas as pd

from cohortcast.workflow.core.launch import launch
from cohortcast.workflow.core.rankings import comparisons
from flows import find_experiment
from flows.params import read_params
from tests.servers import ROOT


def run_untracked(name, folder, **settings):
    """The rows of the `quick` profile with these changes. Tables and figures go to `folder`."""
    experiment = find_experiment(name) if isinstance(name, str) else name
    params = read_params(ROOT / "params.yaml")
    job = params.changed(profile="quick").job(experiment, settings, folder)
    with patch.dict(os.environ, COHORTCAST_STATE=str(folder / "state")):
        rows = launch(job, track=False)
    assert set(rows["status"]) == {"finished"}, list(rows["error"].dropna())
    # The docs build their tables from rows without details.
    experiment.exhibits(pd.DataFrame(rows.drop(columns="details", errors="ignore")))
    return rows


def use_data(monkeypatch, load):
    """Experiments get `load(name)` for a data set of the store."""
    for place in ("cohortcast.datasets.load", "cohortcast.datasets.spec.load"):
        monkeypatch.setattr(place, lambda name, **_: load(name))


def check_rankings(experiment, rows):
    """The main score ranks some rows, and no two contestants of a group have the same name."""
    groups = comparisons(rows, experiment.rankings)
    assert groups[0].ranking == experiment.rankings[0]
    for group in groups:
        names = [one.name for one in group.contestants]
        assert len(names) == len(set(names)), f"Add a column to the ranking: {group.title}: {names}"
