"""Servers behind TLS and a login, and the passwords in their addresses."""

import json
import os
import traceback
from contextlib import ExitStack
from unittest.mock import patch
from urllib.parse import urlparse

import pytest

from cohortcast import CohortcastError
from cohortcast.workflow.servers.lifecycle import PrefectServer, apply_environment, free_port
from flows.serve import mlflow_server
from tests.servers import ask_prefect, descendants, finish, mlflow_runs, wait_for
from tests.workflow.gateway import PASSWORD, USER, gateway, make_certificate
from tests.workflow.toy import Toy, closed_gate, start_toy

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("prefect")]


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return make_certificate(tmp_path_factory.mktemp("tls"))


@pytest.mark.parametrize(
    ("address", "trusted", "remedy"),
    [
        ("https://me:hunter2@{}", False, "verified. Set MLFLOW_TRACKING_SERVER_CERT_PATH"),
        ("https://you:hunter2@{}", True, "login. Set MLFLOW_TRACKING_USERNAME"),
        ("https://{}?password=hunter2", True, "login. Set MLFLOW_TRACKING_USERNAME"),
        ("postgress://me:hunter2@{}/db?password=hunter2", True, "Check MLFLOW_TRACKING_URI"),
    ],
)
def test_mlflows_refusal_names_the_setting_and_no_password(certificate, address, trusted, remedy):
    with patch.dict(os.environ), gateway(certificate, free_port()) as place:
        apply_environment()
        from cohortcast.workflow.mlflow.store import open_store

        os.environ["MLFLOW_TRACKING_URI"] = address.format(place)
        if trusted:
            os.environ["MLFLOW_TRACKING_SERVER_CERT_PATH"] = str(certificate)
        with pytest.raises(CohortcastError, match=remedy) as refusal:
            open_store()
    assert PASSWORD not in "".join(traceback.format_exception(refusal.value))


@pytest.mark.parametrize(
    ("trusted", "remedy"), [(False, "PREFECT_API_SSL_CERT_FILE"), (True, "PREFECT_API_AUTH_STRING")]
)
def test_prefects_refusal_names_the_setting(tmp_path, certificate, trusted, remedy):
    with patch.dict(os.environ, PREFECT_HOME=str(tmp_path)):
        apply_environment()
        from prefect.settings import PREFECT_API_SSL_CERT_FILE, temporary_settings

    with (
        gateway(certificate, free_port()) as place,
        temporary_settings({PREFECT_API_SSL_CERT_FILE: str(certificate)} if trusted else {}),
        pytest.raises(CohortcastError, match=f"Set {remedy}"),
    ):
        PrefectServer(f"https://{place}/api", private=False).check()


def test_a_run_logs_in_to_both_and_survives_losing_mlflow(
    tmp_path, prefect_url, certificate, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    gate, port = closed_gate(tmp_path), free_port()
    with ExitStack() as gateways, ExitStack() as mlflow:
        with patch.dict(os.environ, MLFLOW_TRACKING_URI=f"sqlite:///mlflow.db?password={PASSWORD}"):
            [server] = mlflow.enter_context(mlflow_server(port))
        assert PASSWORD not in str([child.cmdline() for child in descendants(server)])
        to_mlflow = gateways.enter_context(gateway(certificate, port))
        to_prefect = gateways.enter_context(gateway(certificate, urlparse(prefect_url).port))
        settings = {
            "MLFLOW_TRACKING_URI": f"https://{USER}:{PASSWORD}@{to_mlflow}",
            "MLFLOW_TRACKING_SERVER_CERT_PATH": str(certificate),
            "PREFECT_API_URL": f"https://{to_prefect}/api",
            "PREFECT_API_SSL_CERT_FILE": str(certificate),
            "PREFECT_API_AUTH_STRING": f"{USER}:{PASSWORD}",
        }
        with start_toy(tmp_path, Toy(gate=str(gate)), **settings) as process:
            wait_for(lambda: list(gate.glob("trial-*")), process)
            mlflow.close()
            (gate / "closed").unlink()
            output = finish(process, code=2)
    assert f"MLflow at https://{to_mlflow} does not answer" in output
    assert len(list((tmp_path / ".cohortcast" / "checkpoints").iterdir())) == 3
    runs = mlflow_runs(tmp_path)
    assert {"seasonal-naive", "cpagm"} <= {run.data.tags.get("method") for run in runs}

    flow_run = {"any_": [runs[0].data.tags["prefect_flow_run"]]}
    logs = json.dumps(ask_prefect(prefect_url, "logs", logs={"flow_run_id": flow_run}))
    assert "does not answer" in logs
    state = ask_prefect(prefect_url, "flow_runs", flow_runs={"id": flow_run})
    server_log = (tmp_path / os.environ["COHORTCAST_STATE"] / "logs" / "mlflow.log").read_text()
    assert PASSWORD not in str([output, logs, state, server_log, [run.data.tags for run in runs]])
