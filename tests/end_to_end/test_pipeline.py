"""DVC, Prefect and MLflow together, on real data."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
import yaml

from tests.end_to_end.checkout import make_checkout
from tests.servers import finish, mlflow_runs, python

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("prefect")]


@pytest.fixture(scope="module")
def checkout(tmp_path_factory, prefect_url):
    """A fresh checkout in which `make repro`'s command has run."""
    folder = tmp_path_factory.mktemp("checkout")
    commit = make_checkout(folder)
    with python(folder, "-m", "flows", "repro", PREFECT_API_URL=prefect_url) as process:
        return folder, commit, finish(process)


def dvc(folder, *arguments):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with python(folder, "-m", "dvc", *arguments, PATH=path) as process:
        return finish(process)


def test_repro_fills_mlflow_and_prints_the_table(checkout):
    folder, commit, output = checkout
    runs = {run.data.tags.get("method"): run.data for run in mlflow_runs(folder)}
    # The naive forecast's MASE on M1 yearly, as statsforecast gives it.
    assert runs["seasonal-naive"].metrics["mase"] == pytest.approx(4.893, abs=1e-3)
    assert runs["cpagm"].metrics["mase"] < 4
    assert runs["cpagm"].tags["git_commit"] == commit
    assert "4.893" in output
    assert "4.893" in (folder / "results" / "index.html").read_text()
    shown = json.loads(dvc(folder, "metrics", "show", "--json"))[""]["data"]
    scores = shown["results/benchmark/metrics.json"]["data"]["m1-yearly"]["cpagm"]
    assert scores["wape"] == pytest.approx(runs["cpagm"].metrics["wape"])


def test_a_changed_parameter_reruns_only_what_it_affects(checkout):
    folder, *_ = checkout
    file = folder / "params.yaml"
    params = yaml.safe_load(file.read_text())
    params["scheduler"] = "tcp://127.0.0.1:1"
    other = next(name for name in params["experiments"] if name != "benchmark")
    params["experiments"][other]["quick"]["anything"] = 1
    file.write_text(yaml.safe_dump(params))
    assert "Running stage" not in dvc(folder, "repro")

    file.write_text(yaml.safe_dump(params | {"seed": 1}))
    ran = [line for line in dvc(folder, "repro", "--dry").splitlines() if "Running stage" in line]
    assert ran == ["Running stage 'experiment@benchmark':"]


def test_push_and_pull_restore_the_prepared_data(checkout, tmp_path):
    folder, *_ = checkout
    prepared = folder / "data" / "m1-yearly.parquet"
    before = prepared.read_bytes()
    dvc(folder, "remote", "add", "--default", "store", tmp_path)
    dvc(folder, "push")
    prepared.unlink()
    shutil.rmtree(folder / ".dvc" / "cache")
    dvc(folder, "pull", "--allow-missing")
    assert prepared.read_bytes() == before
