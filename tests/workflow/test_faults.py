"""Real processes and servers that are killed, interrupted or missing."""

import os
import signal
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from cohortcast import CohortcastError
from cohortcast.workflow.core.locations import HOST
from cohortcast.workflow.servers.dask_cluster import connect
from cohortcast.workflow.servers.lifecycle import free_port
from tests.servers import (
    all_ended,
    ask_prefect,
    dask_cluster,
    descendants,
    finish,
    mlflow_runs,
    wait_for,
)
from tests.workflow.toy import Toy, closed_gate, plain_scores, scores_in, start_toy

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("prefect")]


def trials_begun(gate, process):
    """By then both backtests have finished."""
    return wait_for(lambda: list(gate.glob("trial-*")), process)


def checkpoints(folder):
    return list((folder / ".cohortcast" / "checkpoints").iterdir())


def test_a_killed_flow_resumes_and_gives_the_same_table(tmp_path, prefect_url, prefect_database):
    gate = closed_gate(tmp_path)
    with start_toy(tmp_path, Toy(gate=str(gate))) as process:
        trials_begun(gate, process)
        servers = descendants(process)
        os.killpg(process.pid, signal.SIGKILL)
    assert servers
    wait_for(lambda: all_ended(servers))

    (gate / "closed").unlink()
    with start_toy(tmp_path, Toy(gate=str(gate)), PREFECT_API_URL=prefect_url) as process:
        output = finish(process)
    assert "seasonal-naive on toy: reused" in output
    assert "cpagm on toy: reused" in output
    assert "trials: reused" not in output
    pd.testing.assert_frame_equal(scores_in(tmp_path / "out"), plain_scores(tmp_path))
    parents = [run for run in mlflow_runs(tmp_path) if "method" not in run.data.tags]
    assert [run.info.status for run in parents] == ["KILLED", "FINISHED"]
    resumed = {"id": {"any_": [parents[1].data.tags["prefect_flow_run"]]}}

    def cached():
        tasks = ask_prefect(prefect_url, "task_runs", flow_runs=resumed)
        return {task["name"] for task in tasks if task["state_name"] == "Cached"}

    wait_for(lambda: len(cached()) >= 2)
    assert cached() == {"seasonal-naive on toy", "cpagm on toy"}


def test_ctrl_c_leaves_no_process_and_no_running_run(tmp_path, prefect_database):
    gate = closed_gate(tmp_path)
    with start_toy(tmp_path, Toy(gate=str(gate))) as process:
        trials_begun(gate, process)
        servers = descendants(process)
        os.killpg(process.pid, signal.SIGINT)
        finish(process, code=130)
    assert servers
    assert all_ended(servers)
    assert sorted(run.info.status for run in mlflow_runs(tmp_path)) == ["FINISHED"] * 2 + ["KILLED"]
    with closing(sqlite3.connect(prefect_database)) as prefect:
        assert prefect.execute("select state_type from flow_run").fetchall() == [("CRASHED",)]
        running = "select name from task_run where state_type = 'RUNNING'"
        assert prefect.execute(running).fetchall() == []


def test_sigterm_leaves_no_scratch_file_and_no_running_run(tmp_path, prefect_url):
    gate, scratch = closed_gate(tmp_path), tmp_path / "tmp"
    scratch.mkdir()
    settings = Toy(gate=str(gate), models=["seasonal-naive"])
    with start_toy(tmp_path, settings, PREFECT_API_URL=prefect_url, TMPDIR=str(scratch)) as process:
        trials_begun(gate, process)
        process.terminate()
        finish(process, code=-signal.SIGTERM)
    assert not list(scratch.iterdir())
    [parent] = [run for run in mlflow_runs(tmp_path) if "method" not in run.data.tags]
    ours = {"id": {"any_": [parent.data.tags["prefect_flow_run"]]}}
    [flow_run] = ask_prefect(prefect_url, "flow_runs", flow_runs=ours)
    assert (parent.info.status, flow_run["state_type"]) == ("KILLED", "CRASHED")


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(tmp_path, prefect_url):
    gate = closed_gate(tmp_path)
    settings = Toy(gate=str(gate), promoted=True)
    with (
        dask_cluster(tmp_path) as cluster,
        start_toy(
            tmp_path, settings, scheduler=cluster.address, PREFECT_API_URL=prefect_url
        ) as process,
    ):

        def workers():
            return {int(path.name.split("-")[2]) for path in gate.glob("trial-*")}

        wait_for(lambda: len(workers()) == 2, process)
        assert process.pid not in workers()
        os.kill(min(workers()), signal.SIGKILL)
        (gate / "closed").unlink()
        finish(process)
    scores = scores_in(tmp_path / "out")
    pd.testing.assert_frame_equal(scores, plain_scores(tmp_path, promoted=True))
    # The workers had the promotions: without them, no model comes near.
    assert scores.set_index("method")["wape"]["cpagm"] < 0.15


@pytest.mark.parametrize("variable", ["PREFECT_API_URL", "MLFLOW_TRACKING_URI"])
def test_a_missing_server_is_named_with_the_remedy(tmp_path, prefect_url, variable):
    nowhere = {"PREFECT_API_URL": prefect_url, variable: f"http://me:secret@{HOST}:{free_port()}"}
    with start_toy(tmp_path, **nowhere) as process:
        output = finish(process, code=2)
    assert f"does not answer. Start it, or unset {variable}" in output
    assert "secret" not in output


def test_a_missing_scheduler_is_named_with_the_remedy(monkeypatch):
    monkeypatch.setattr("cohortcast.workflow.servers.dask_cluster.ANSWER_SECONDS", 1)
    with (
        pytest.raises(CohortcastError, match="Start one with `dask scheduler`"),
        connect(f"tcp://{HOST}:{free_port()}"),
    ):
        pass


def test_losing_prefect_in_mid_run_loses_no_result(tmp_path, prefect_database):
    gate = closed_gate(tmp_path)
    with start_toy(tmp_path, Toy(gate=str(gate))) as process:
        trials_begun(gate, process)
        for server in descendants(process):
            server.kill()
        (gate / "closed").unlink()
        assert "The Prefect server at" in finish(process, code=2)
    assert len(checkpoints(tmp_path)) == 3
    assert "RUNNING" not in [run.info.status for run in mlflow_runs(tmp_path)]
