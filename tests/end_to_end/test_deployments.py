"""`make serve`'s command, and runs of its deployments."""

import os
import signal

import pandas as pd
import pytest

from cohortcast.workflow.core.locations import HOST
from cohortcast.workflow.servers.lifecycle import free_port
from flows import SUITES
from tests.end_to_end.checkout import make_checkout
from tests.samples import daily_frame
from tests.servers import all_ended, ask_prefect, descendants, finish, mlflow_runs, python, wait_for

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("serve")]

LOAD_MODEL = """
import sys, mlflow
mlflow.set_tracking_uri("sqlite:///mlflow.db")
model = mlflow.pyfunc.load_model(f"runs:/{sys.argv[1]}/model")
model.predict(None, params={"h": 4, "level": [80.0]}).to_csv("loaded.csv", index=False)
"""


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("served")
    make_checkout(folder)
    prefect, mlflow = free_port(), free_port()
    ports = ["--prefect-port", prefect, "--mlflow-port", mlflow]
    with python(folder, "-m", "flows", "serve", *ports) as process:
        said = []
        for line in process.stdout:
            said.append(line)
            if line.startswith("Ready"):
                break
        assert said[-1].startswith("Ready"), "".join(said)
        yield folder, f"http://{HOST}:{prefect}/api", f"http://{HOST}:{mlflow}"
        servers = descendants(process)
        os.killpg(process.pid, signal.SIGINT)
        finish(process)
    wait_for(lambda: all_ended(servers))


def run_deployment(folder, url, name, *params):
    command = ["-m", "prefect", "deployment", "run", name, "--watch", "--watch-interval", "1"]
    options = [word for param in params for word in ("--param", param)]
    with python(folder, *command, *options, PREFECT_API_URL=url) as process:
        finish(process)


def test_the_forms_have_real_choices_types_and_defaults(served):
    deployments = ask_prefect(served[1], "deployments")
    forms = {d["entrypoint"].partition(":")[2]: d["parameter_openapi_schema"] for d in deployments}
    assert forms.keys() == {*SUITES, "scheduled_forecast"}
    for form in forms.values():
        optional = form["properties"].keys() - form.get("required", ())
        assert all(form["properties"][name].get("default") is not None for name in optional)
    fields = forms["cpagm"]["properties"]
    assert {"cpagm-m1", "cpagm-scenarios"} <= set(
        fields["experiments"]["anyOf"][0]["items"]["enum"]
    )
    assert (fields["profile"]["default"], fields["seed"]["default"]) == ("quick", 0)
    datasets = forms["benchmark"]["definitions"]["benchmark"]["properties"]["datasets"]
    assert (datasets["items"], datasets["default"]) == ({"type": "string"}, ["m1-yearly"])


def test_a_deployment_runs_with_changed_parameters_in_a_folder_of_its_own(served):
    folder, url, mlflow = served
    released = ["seed=4", 'settings={"models": ["local-ar"]}', "profile=null", "experiments=null"]
    typed = 'benchmark_settings={"metrics": ["mae"]}'
    run_deployment(folder, url, "benchmark/compare", *released, typed)
    [child] = [run for run in mlflow_runs(folder) if "method" in run.data.tags]
    assert (child.data.params["method"], child.data.params["seed"]) == ("local-ar", "4")
    assert {"mae", "wape"} & child.data.metrics.keys() == {"mae"}
    [flow_run] = ask_prefect(url, "flow_runs", deployments={"name": {"any_": ["compare"]}})
    assert (folder / "runs" / f"benchmark-{flow_run['id']}" / "benchmark" / "rows.jsonl").is_file()
    assert not (folder / "results").exists()
    [table] = ask_prefect(url, "artifacts", artifacts={"key": {"any_": ["benchmark-scores"]}})
    assert "| m1-yearly | local-ar |" in table["data"]
    parent = child.data.tags["mlflow.parentRunId"]
    assert f"({mlflow}/#/experiments/{child.info.experiment_id}/runs/{parent}?" in table["data"]


def test_the_scheduled_forecast_logs_a_model_that_forecasts_the_same(served):
    folder, url, _ = served
    daily_frame().to_csv(folder / "sales.csv", index=False)
    run_deployment(folder, url, "scheduled-forecast/daily", "horizon=4", "model=cpagm")
    [run] = [run for run in mlflow_runs(folder) if run.info.run_name == "cpagm on sales.csv"]
    assert run.info.status == "FINISHED"
    with python(folder, "-c", LOAD_MODEL, run.info.run_id) as process:
        finish(process)
    written = pd.read_csv(folder / "forecasts.csv")
    assert written.shape == (6 * 4, 5)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "loaded.csv"), written)
