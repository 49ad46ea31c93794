"""What a tracked run leaves in MLflow and in Prefect."""

from pathlib import Path
from urllib.parse import urlparse

import pandas as pd
import pytest

from tests.servers import ask_prefect, finish, mlflow_runs, wait_for
from tests.workflow.toy import Toy, plain_scores, scores_in, start_toy

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("prefect")]

MODELS = [{"name": "var", "lags": "many"}, {"name": "cpagm", "n_clusters": 3}, "local-ar"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, prefect_url):
    """A run in which the first method fails."""
    folder = tmp_path_factory.mktemp("tracked")
    with start_toy(folder, Toy(models=MODELS), PREFECT_API_URL=prefect_url) as process:
        assert "var on toy: FAILED: lags must be" in finish(process, code=1)
    return folder


@pytest.fixture(scope="module")
def runs(folder):
    return {run.data.tags.get("method", "parent"): run for run in mlflow_runs(folder)}


def test_one_failing_method_does_not_lose_the_others(folder, runs):
    expected = {"var": "FAILED", "cpagm": "FINISHED", "local-ar": "FINISHED", "trials": "FINISHED"}
    assert {name: run.info.status for name, run in runs.items()} == expected | {"parent": "FAILED"}
    assert list(scores_in(folder / "out")["status"]) == [s.lower() for s in expected.values()]


def test_child_runs_can_be_compared(folder, runs):
    parent, cpagm, local = runs["parent"], runs["cpagm"].data, runs["local-ar"].data
    keys = {"wape", "mape", "smape", "fit_seconds", "predict_seconds"}
    assert cpagm.metrics.keys() == local.metrics.keys() == keys
    assert cpagm.metrics["wape"] == pytest.approx(scores_in(folder / "out")["wape"][1])
    assert cpagm.params["model.clusterer.n_clusters"] == "3"
    assert runs["cpagm"].inputs.dataset_inputs[0].dataset.name == "toy"
    assert cpagm.tags["mlflow.parentRunId"] == parent.info.run_id
    assert parent.data.tags["data_hash"] == f"toy={cpagm.tags['data_hash']}"
    artifacts = Path(urlparse(parent.info.artifact_uri).path)
    assert {"scores.csv", "scores.png", "rows.jsonl"} <= {p.name for p in artifacts.rglob("*")}


def test_prefect_has_the_tasks_and_the_table_with_a_link(runs, prefect_url):
    parent = runs["parent"]
    ours = {"id": {"any_": [parent.data.tags["prefect_flow_run"]]}}
    steps = {"prepare toy", "cpagm on toy", "cluster", "fit cohorts", "evaluate", "trials"}
    wait_for(
        lambda: steps <= {t["name"] for t in ask_prefect(prefect_url, "task_runs", flow_runs=ours)}
    )
    [flow_run] = ask_prefect(prefect_url, "flow_runs", flow_runs=ours)
    assert flow_run["state_type"] == "FAILED"
    artifacts = {a["key"]: a["data"] for a in ask_prefect(prefect_url, "artifacts", flow_runs=ours)}
    assert "| toy | cpagm | finished |" in artifacts["toy-scores"]
    assert f"/runs/{parent.info.run_id}" in artifacts["toy-scores"]


def test_two_flows_at_once_share_a_new_store(tmp_path, prefect_url):
    with (
        start_toy(tmp_path, output="first", PREFECT_API_URL=prefect_url) as first,
        start_toy(tmp_path, Toy(data_seed=1), "second", PREFECT_API_URL=prefect_url) as second,
    ):
        finish(first)
        finish(second)
    assert [run.info.status for run in mlflow_runs(tmp_path)] == ["FINISHED"] * 8
    pd.testing.assert_frame_equal(scores_in(tmp_path / "first"), plain_scores(tmp_path))
