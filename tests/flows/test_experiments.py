"""What every experiment owes the workflow."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from cohortcast import InputError, as_panel
from cohortcast.datasets import Dataset, Protocol
from cohortcast.datasets.catalogue import entry_of
from cohortcast.datasets.protocol import PaperProtocol
from cohortcast.datasets.store import load
from cohortcast.report.experiment.exhibits import Table
from cohortcast.workflow.core.outputs import read_rows
from flows import all_experiments
from flows.params import read_params
from tests.flows.tiny import check_rankings, run_untracked, use_data
from tests.samples import daily_frame
from tests.servers import ROOT

PARAMS = read_params(ROOT / "params.yaml")
EXPERIMENTS = all_experiments()
PUBLISHED = sorted(folder.name for folder in (ROOT / "docs" / "results").iterdir())
# Mappings that list what to run.
LISTS = {"models", "methods", "others", "sampled", "clusterers", "forecasters", "baselines"}
LISTS |= {"rivals", "sweeps", "variants", "lengths", "periods"}
# Wherever a setting has one of these names, it is cut to this size.
MOST = {"trials": 1, "max_epochs": 1, "max_batches": 1, "n_steps": 1, "n_init": 1, "max_models": 5}
MOST |= {"n_series": 12, "series_per_cohort": 8, "new_per_cohort": 4, "length": 300, "width": 4}
MOST |= {"starts": 2, "redraws": 1, "max_clusters": 5, "sample_steps": 60, "context": 14}
MOST |= dict.fromkeys(["recovery_trials", "coverage_trials", "count_trials", "sweep_trials"], 1)
SERIES = 12
_BRIEF = {"name": "deepglo", "max_epochs": 1, "max_batches": 1, "n_cycles": 1, "width": 4}
CHANGES = {
    "atlas": {"datasets": ["m1-yearly"]},
    "atlas-tiny": {"datasets": ["m1-yearly"]},
    "auto-peers": {"datasets": ["m1-yearly"]},
    "conquer-simulation": {"sweep": [2]},
    "deepglo-defaults": {"models": {"deepglo": _BRIEF}},
    # Its own sets have no stand-in, but all are scored in the same way.
    "scoreboard": {"datasets": ["m1-yearly"]},
    "tiny-pretraining": {"rounds": 1, "steps": 1, "series": 5, "batch": 8},
}


def shrunk(value, key=None):
    if isinstance(value, dict):
        return {name: shrunk(inner, name) for name, inner in value.items()}
    return min(value, MOST[key]) if key in MOST and isinstance(value, int) else value


def with_one_item(experiment):
    """Each list is cut to its first item, unless the settings refuse that."""
    settings = shrunk(PARAMS.settings_of(experiment.name, "quick"))
    for key, value in list(settings.items()):
        if isinstance(value, list) or (isinstance(value, dict) and key in LISTS):
            first = value[:1] if isinstance(value, list) else dict(list(value.items())[:1])
            try:
                PARAMS.job(experiment, settings | {key: first})
            except InputError:
                continue
            settings[key] = first
    return settings


@cache
def stand_in(name, missing="last"):
    """A few of a bundled set's series, or made-up ones for a set that needs a download."""
    entry = entry_of(name)
    if entry.bundled:
        data = load(name)
        return replace(data, panel=data.panel.take(np.arange(SERIES)), complete=False)
    panel = as_panel(daily_frame(SERIES, 420))
    protocol = PaperProtocol(
        3, 2, split="the last days", metrics=("wape",), lags=(1, 2), validation=6
    )
    protocols = {
        paper: replace(protocol, metrics=getattr(own, "metrics", protocol.metrics))
        for paper, own in entry.protocols.items()
    }
    people = pd.DataFrame({"population": np.linspace(1e4, 1e6, SERIES)}, index=panel.ids)
    return Dataset(name, panel, False, Protocol(3, 2), protocols, attributes=people)


@pytest.mark.parametrize("experiment", EXPERIMENTS.values(), ids=EXPERIMENTS)
def test_it_declares_its_rankings_and_its_headline(experiment):
    assert experiment.rankings
    assert experiment.headline


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
@pytest.mark.parametrize("experiment", EXPERIMENTS.values(), ids=EXPERIMENTS)
def test_it_runs_with_its_lists_cut_to_one_item(experiment, tmp_path, monkeypatch):
    use_data(monkeypatch, stand_in)
    settings = with_one_item(experiment) | CHANGES.get(experiment.name, {})
    settings |= (
        {"weights": str(tmp_path / "weights")}
        if "weights" in experiment.settings.model_fields
        else {}
    )
    run_untracked(experiment, tmp_path, **settings)
    assert list((tmp_path / "tables").iterdir())
    assert list((tmp_path / "metrics").iterdir())


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_published_headline_stands_in_the_tables(name):
    experiment, rows = EXPERIMENTS[name], read_rows(ROOT / "docs" / "results" / name)
    check_rankings(experiment, rows)
    frame = pd.DataFrame(rows)
    tables = [table for table in experiment.exhibits(frame) if isinstance(table, Table)]
    cells = " ".join(" ".join(row) for table in tables for row in table.text()[1])
    printed = re.findall(r"(-?\d+(?:\.(\d+))?)(%?)", cells)
    headline = experiment.headline(frame)
    assert 1 <= len(headline) <= 4
    for figure, value in headline.items():
        assert any(is_rounded(value, *number) for number in printed), f"{figure} is {value}"


def is_rounded(value, number, decimals, percent):
    """Whether the text is the value, to the digits that it has. A bare count must be exact."""
    slack = 0.5001 * 10.0 ** -len(decimals) if decimals or percent or abs(value) > 100 else 0
    return abs(value * (100 if percent else 1) - float(number)) <= slack
