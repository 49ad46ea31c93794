"""`make papers`, up to where it hands its stages to DVC. Downloads come from a loopback server."""

import shlex
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pandas as pd
import pytest
import yaml

from cohortcast import datasets
from cohortcast.datasets.entry import Download, Shape
from cohortcast.workflow.suite import papers
from cohortcast.workflow.suite.discovery import find_experiment
from cohortcast.workflow.suite.params import parse_changes, read_params
from flows.__main__ import main
from tests.servers import ROOT

LISTED = {
    "conquer-tables": {
        "ecg": {"paper": 20},
        "pems07": {"paper": 30},
        "traffic": {},
        "electricity": {},
    },
    "deepglo-electricity": {"electricity": {"paper": 0.5}},
}


def table(file, series):
    days = pd.date_range("2020-01-01", periods=30, name="ds")
    pd.DataFrame({f"s{n}": range(n, n + 30) for n in range(series)}, days).to_csv(file)
    return file


@pytest.fixture
def asked(tmp_path, monkeypatch):
    """The paths that the server was asked for. It has ECG alone, and the store has extracts."""
    paths = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            paths.append(self.path)

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COHORTCAST_DATA", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / ".dvc").mkdir()
    (tmp_path / "dvc.yaml").touch()
    (tmp_path / "params.yaml").write_text(yaml.safe_dump({"papers": LISTED}, sort_keys=False))
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as server:
        for name in LISTED["conquer-tables"]:
            source = Download(f"http://127.0.0.1:{server.server_port}/{name}.csv", "table.csv")
            changes = {"sources": ((source,),), "shape": Shape.dense(4, 30), "convert": None}
            monkeypatch.setitem(
                datasets.CATALOGUE, name, replace(datasets.CATALOGUE[name], **changes)
            )
        table(tmp_path / "ecg.csv", 4)
        for name, series in {"pems07": 2, "traffic_few": 2, "traffic_more": 3}.items():
            datasets.add(name, table(tmp_path / "part.csv", series))
        Thread(target=server.serve_forever, args=[0.01]).start()
        yield paths
        server.shutdown()


def test_the_plan_is_shown_without_fetching_anything(asked, capsys):
    assert main(["papers", "--dry", "--profile", "paper"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1:5] == [
        "ecg to fetch from 127.0.0.1 (4 × 30); else left out",
        "pems07 in the store, partial: 2 × 30",
        "traffic to fetch from 127.0.0.1 (4 × 30); else the extract traffic_more",
        "electricity to fetch from 127.0.0.1 (4 × 30); else left out",
    ]
    assert "conquer-tables 2 days ecg, pems07, traffic, electricity" in lines
    assert "deepglo-electricity 30 minutes electricity" in lines
    assert asked == []


@pytest.mark.parametrize("offline", [False, True])
def test_it_goes_on_with_the_data_that_can_be_had(asked, offline, monkeypatch, capsys):
    handed = []
    monkeypatch.setattr(papers, "reproduce", lambda *given: handed.append(given) or 0)
    assert main(["papers", "--profile", "paper", *["--offline"] * offline]) == 0
    assert asked == ([] if offline else ["/ecg.csv", "/traffic.csv", "/electricity.csv"])
    [([file], ready, _)] = handed
    assert ready == ["conquer-tables"]
    [stage] = yaml.safe_load(Path(file).read_text())["stages"].values()
    words = shlex.split(stage["cmd"])
    changes = parse_changes([words[n + 1] for n, word in enumerate(words) if word == "--set"])
    used = ["ecg", "pems07", "traffic_more"][offline:]
    assert changes["datasets"] == used
    assert set(changes["recipe_on"]) == set(used)
    assert {f"data/{name}.parquet" for name in used} < set(stage["deps"])
    said = capsys.readouterr().out.partition("For the complete benchmarks")[2]
    assert "cohortcast data fetch pems07 --force" in said
    assert "traffic (the extract traffic_more stands in)" in said
    assert "cohortcast data add electricity FILE" in said
    assert "Not run, for lack of data: deepglo-electricity" in said


@pytest.mark.parametrize("profile", ["quick", "paper"])
def test_the_eight_benchmarks_are_listed_with_valid_settings(profile):
    params = read_params(ROOT / "params.yaml").changed(profile=profile)
    for name, sets in params.papers.items():
        changes = papers.changes_for(params.settings_of(name), {one: one for one in sets})
        assert params.job(find_experiment(name), changes).settings.datasets == list(sets)
    listed = {name for sets in params.papers.values() for name in sets}
    eight = {"electricity", "traffic", "pems07", "ecg", "m1-monthly", "rossmann", "m5", "wiki"}
    assert eight < listed < set(datasets.CATALOGUE)
