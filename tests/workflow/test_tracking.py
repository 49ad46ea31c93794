"""What a tracked run leaves in MLflow and in Prefect."""

import json
import re
import shutil
from itertools import pairwise
from pathlib import Path
from urllib.parse import urlparse

import pandas as pd
import pytest

from tests.servers import ask_prefect, finish, follow_link, mlflow_runs, wait_for
from tests.workflow.toy import TOY, Toy, plain_scores, scores_in, start_toy

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("prefect")]

MODELS = [{"name": "var", "lags": "many"}, {"name": "cpagm", "n_clusters": 3}, "local-ar"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, prefect_url):
    """A run in which the first method fails."""
    folder = tmp_path_factory.mktemp("tracked")
    with start_toy(folder, Toy(models=MODELS, sweep=True), PREFECT_API_URL=prefect_url) as process:
        assert "var on toy: FAILED: lags must be" in finish(process, code=1)
    return folder


@pytest.fixture(scope="module")
def runs(folder):
    return {run.data.tags.get("method", "parent"): run for run in mlflow_runs(folder)}


def test_one_failing_method_does_not_lose_the_others(folder, runs):
    expected = {"var": "FAILED", "cpagm": "FINISHED", "local-ar": "FINISHED", "trials": "FINISHED"}
    others = {"parent": "FAILED", "random": "FINISHED"}
    assert {name: run.info.status for name, run in runs.items()} == expected | others
    assert list(scores_in(folder / "out")["status"][:4]) == [s.lower() for s in expected.values()]


def test_child_runs_can_be_compared(folder, runs):
    parent, cpagm, local = runs["parent"], runs["cpagm"].data, runs["local-ar"].data
    keys = {"wape", "mape", "smape", "fit_seconds", "predict_seconds"}
    assert cpagm.metrics.keys() == local.metrics.keys() == keys
    assert cpagm.metrics["wape"] == pytest.approx(scores_in(folder / "out")["wape"][1])
    assert cpagm.params["model.clusterer.n_clusters"] == "3"
    assert {"run", "code"} <= cpagm.tags.keys() - cpagm.params.keys()
    data = runs["cpagm"].inputs.dataset_inputs[0].dataset
    assert (data.name, data.source_type) == ("toy", "code")
    columns = [(spec["name"], spec["type"]) for spec in json.loads(data.schema)["mlflow_colspec"]]
    assert columns == [("unique_id", "string"), ("ds", "datetime"), ("y", "double")]
    assert parent.data.metrics == {"best_wape": min(cpagm.metrics["wape"], local.metrics["wape"])}
    assert cpagm.tags["mlflow.parentRunId"] == parent.info.run_id
    assert parent.data.tags["data_hash"] == f"toy={cpagm.tags['data_hash']}"
    artifacts = Path(urlparse(parent.info.artifact_uri).path)
    assert {"scores.csv", "scores.png", "rows.jsonl"} <= {p.name for p in artifacts.rglob("*")}


def test_runs_are_named_by_their_labels_which_are_parameters(folder):
    runs = mlflow_runs(folder)
    named = {run.info.run_name: run.data for run in runs}
    assert len(named) == len(runs)
    trial = named["random (k=3, trial=1)"]
    assert (trial.params["k"], trial.params["trial"], list(trial.metrics)) == ("3", "1", ["mae"])


def test_each_group_has_a_link_that_lists_it_with_the_winner_first(folder, runs):
    note = runs["parent"].data.tags["mlflow.note.content"]
    links = dict(re.findall(r"\[(.+?)\]\((.+?)\)", note))
    assert list(links) == ["wape, toy", "wape", "mae"]
    rows = pd.read_json(folder / "out" / "rows.jsonl", lines=True, precise_float=True)
    ranked = rows[rows["dataset"] == "toy"].dropna(subset="wape").sort_values("wape")
    listed = [run.info.run_name for run in follow_link(folder, links["wape, toy"])]
    assert listed == [f"{method} on toy" for method in ranked["method"]]

    trials = rows.groupby("k")["mae"].agg(["mean", "sem"]).sort_values("mean")
    listed = follow_link(folder, links["mae"])
    for run, (k, (mean, error)) in zip(listed, trials.iterrows(), strict=True):
        assert run.info.run_name == f"random (k={k:g}, mean of 3 trials)"
        assert run.data.metrics == pytest.approx({"mae": mean, "mae_standard_error": error})


def test_replayed_rows_give_the_same_runs(folder, tmp_path, monkeypatch):
    from cohortcast.workflow.mlflow.experiment_log import logged_run, replay
    from cohortcast.workflow.mlflow.store import open_store

    def children(place):
        runs = [run for run in mlflow_runs(place) if "method" in run.data.tags]
        return {r.info.run_name: (r.info.status, r.data.params, r.data.metrics) for r in runs}

    monkeypatch.chdir(tmp_path)
    store = open_store()
    assert logged_run(store, TOY, folder / "out") is None
    parent = replay(store, TOY, folder / "out")
    assert logged_run(store, TOY, folder / "out").run_id == parent.run_id
    assert children(tmp_path) == children(folder)


def test_runs_keep_their_artifacts_in_a_moved_folder(folder, runs, tmp_path, monkeypatch):
    from cohortcast.workflow.mlflow.store import open_store

    moved = shutil.copytree(folder, tmp_path / "new place")
    (moved / "mlartifacts" / "toy" / runs["parent"].info.run_id / "artifacts" / "moved").touch()
    monkeypatch.chdir(moved)
    found = {file.path for file in open_store().list_artifacts(runs["parent"].info.run_id)}
    assert {"moved", "rows.jsonl"} <= found


def tasks_named(names, runs, prefect_url):
    """Task states reach the server late."""
    ours = {"id": {"any_": [runs["parent"].data.tags["prefect_flow_run"]]}}

    def found():
        tasks = ask_prefect(prefect_url, "task_runs", flow_runs=ours)
        ended = {t["name"]: t for t in tasks if t["state_type"] in ("COMPLETED", "FAILED")}
        if "random" in ended and len(ended) >= len({task["name"] for task in tasks}):
            return ended

    tasks = wait_for(found)
    assert set(names) <= tasks.keys(), sorted(tasks)
    return [tasks[name] for name in names]


def log_of(task, prefect_url):
    logs = ask_prefect(prefect_url, "logs", logs={"task_run_id": {"any_": [task["id"]]}})
    return "\n".join(log["message"] for log in logs)


def test_tasks_name_their_method_data_and_cohorts_and_log_the_scores(runs, prefect_url):
    names = ["cluster", "fit cohorts 1 of 3", "evaluate"]
    names = [*(f"{name}: cpagm on toy" for name in names), "cpagm on toy"]
    cluster, fit, evaluate, method = tasks_named(names, runs, prefect_url)
    assert "Found 3 cohorts of" in log_of(cluster, prefect_url)
    assert "Fitted pooled-ar on" in log_of(fit, prefect_url)
    for task in (evaluate, method):
        assert f"wape {runs['cpagm'].data.metrics['wape']:.4g}" in log_of(task, prefect_url)


def test_one_trial_of_a_simulation_shows_its_chain(runs, prefect_url):
    steps = ("simulate", "cluster", "fit cohorts", "evaluate")
    chain = tasks_named([f"{step}: random, first trial" for step in steps], runs, prefect_url)
    for before, task in pairwise(chain):
        assert [source["id"] for source in task["task_inputs"]["after"]] == [before["id"]]


def test_prefect_has_the_table_with_a_link(runs, prefect_url):
    parent = runs["parent"]
    ours = {"id": {"any_": [parent.data.tags["prefect_flow_run"]]}}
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
