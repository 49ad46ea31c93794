"""`make serve`'s command, and runs of its deployments."""

import importlib
import os
import re
import signal
from datetime import UTC, datetime, timedelta
from unittest.mock import patch

import pandas as pd
import pytest
import yaml

from cohortcast import make_forecaster, read_panel
from cohortcast.workflow.core.locations import HOST
from cohortcast.workflow.servers.lifecycle import apply_environment, free_port
from cohortcast.workflow.suite.params import read_params
from flows import SUITES, experiments_of
from tests.end_to_end.checkout import make_checkout
from tests.samples import daily_frame
from tests.servers import (
    all_ended,
    ask_prefect,
    descendants,
    finish,
    mlflow_runs,
    python,
    tell_prefect,
    wait_for,
)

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
    assert {"type": "string"} in datasets["items"]["anyOf"]
    assert datasets["default"] == ["m1-yearly"]


def submitted(url, deployment, flow, parameters):
    """What the flow's function gets, once the server and Prefect's engine have checked it."""
    # The worker leaves a pending run alone.
    request = {"parameters": parameters, "state": {"type": "PENDING"}, "name": "form"}
    run = tell_prefect(url, "POST", f"deployments/{deployment['id']}/create_flow_run", request)
    return flow.validate_parameters(run["parameters"])


def real_runs_of(url, deployment):
    runs = ask_prefect(url, "flow_runs", deployments={"name": {"any_": [deployment]}})
    return [run for run in runs if run["name"] != "form"]


def defaults_and_examples(deployment):
    """What the untouched form sends, and each value that follows "such as" in a description."""
    fields = deployment["parameter_openapi_schema"]["properties"]
    defaults = {name: field["default"] for name, field in fields.items() if "default" in field}
    examples = {
        name: yaml.safe_load(found[1])
        for name, field in fields.items()
        if (found := re.search(r"such as (.+?)\.( |$)", field.get("description", "")))
    }
    return defaults | deployment["parameters"], examples


def deployment_of(url, name):
    [found] = [d for d in ask_prefect(url, "deployments") if d["entrypoint"].endswith(f":{name}")]
    return found


@pytest.fixture
def deployments(served, monkeypatch):
    """The module of the flows, in the served folder."""
    monkeypatch.chdir(served[0])
    with patch.dict(os.environ):
        apply_environment()
        return importlib.import_module("cohortcast.workflow.suite.deployments")


@pytest.mark.parametrize("suite", SUITES)
def test_a_forms_defaults_and_example_give_the_right_settings(served, deployments, suite):
    deployment, flow = deployment_of(served[1], suite), getattr(deployments, suite)
    defaults, examples = defaults_and_examples(deployment)
    known = {experiment.name: experiment for experiment in experiments_of(suite)}

    def settings_after(**edits):
        with patch.object(deployments, "launch") as launch:
            launch.return_value = pd.DataFrame({"status": ["finished"]})
            flow.fn(**submitted(served[1], deployment, flow, defaults | edits))
        return {c.args[0].experiment.name: c.args[0].settings for c in launch.call_args_list}

    for profile in ("quick", "paper"):
        params = read_params().changed(profile=profile)
        expected = {name: params.job(known[name], {}).settings for name in known}
        assert settings_after(experiments=list(known), profile=profile) == expected

    [(key, value)] = examples["settings"].items()
    changed = [own.model_dump(mode="json") for own in settings_after(**examples).values()]
    assert value in [own.get(key) for own in changed]

    # Every field edited to the paper's value: in the experiments' groups, and under `settings`.
    edited = {name: paper.model_dump(mode="json") for name, paper in expected.items()}
    groups = {f"{name.replace('-', '_')}_settings": own for name, own in edited.items()}
    assert settings_after(experiments=list(known), **groups) == expected
    name = list(known)[-1]
    assert settings_after(experiments=[name], settings=edited[name]) == {name: expected[name]}


def test_the_scheduled_forecasts_form_takes_its_defaults_and_examples(
    served, deployments, tmp_path
):
    deployment, flow = (
        deployment_of(served[1], "scheduled_forecast"),
        deployments.scheduled_forecast,
    )
    defaults, examples = defaults_and_examples(deployment)
    assert examples.keys() == {"model", "level", "reading", "quantiles", "holidays", "every"}
    daily_frame().to_csv(tmp_path / "sales.csv", index=False)
    for parameters, model, length in [
        (defaults, "auto", 70),
        (defaults | examples, "pooled-ar", 10),
    ]:
        with patch.object(deployments, "forecast_file") as forecast_file:
            forecast_file.return_value.warning = ""
            flow.fn(**submitted(served[1], deployment, flow, parameters))
        order = forecast_file.call_args.args[0]
        order.check()
        assert make_forecaster(order.model).name == model
        assert set(read_panel(tmp_path / order.data, **order.reading).lengths) == {length}


def test_a_deployment_runs_with_changed_parameters_in_a_folder_of_its_own(served):
    folder, url, mlflow = served
    released = ["seed=4", 'settings={"models": ["local-ar"]}', "profile=null", "experiments=null"]
    typed = 'benchmark_settings={"metrics": ["mae"]}'
    run_deployment(folder, url, "benchmark/compare", *released, typed)
    [child] = [run for run in mlflow_runs(folder) if "method" in run.data.tags]
    assert (child.data.params["method"], child.data.params["seed"]) == ("local-ar", "4")
    assert {"mae", "wape"} & child.data.metrics.keys() == {"mae"}
    [flow_run] = real_runs_of(url, "compare")
    assert (folder / "runs" / f"benchmark-{flow_run['id']}" / "benchmark" / "rows.jsonl").is_file()
    assert not (folder / "results").exists()
    [table] = ask_prefect(url, "artifacts", artifacts={"key": {"any_": ["benchmark-scores"]}})
    assert "| m1-yearly | local-ar |" in table["data"]
    parent = child.data.tags["mlflow.parentRunId"]
    assert f"({mlflow}/#/experiments/{child.info.experiment_id}/runs/{parent}?" in table["data"]
    started = {"flow_run_id": {"any_": [flow_run["id"]]}}
    shown = {a["key"]: a["data"] for a in ask_prefect(url, "artifacts", artifacts=started)}
    assert shown["results-benchmark-scores"] == table["data"]
    assert f"/runs/{parent}?" in shown["results-benchmark-mlflow"]


def fire_schedule(url, **parameters):
    """Turns on the forecast's schedule, for one moment soon. Returns the run, once it has ended."""
    deployment = deployment_of(url, "scheduled_forecast")
    [schedule] = deployment["schedules"]
    assert (schedule["schedule"]["cron"], schedule["active"]) == ("0 5 * * *", False)
    moment, lead = datetime.now(UTC), timedelta(seconds=4)

    def ended():
        nonlocal moment, lead
        runs = real_runs_of(url, "daily")
        # On a busy machine the moment may pass before the scheduler has looked.
        if not runs and datetime.now(UTC) >= moment:
            lead *= 2
            moment = datetime.now(UTC) + lead
            once = {"rrule": f"DTSTART:{moment:%Y%m%dT%H%M%S}\nRRULE:FREQ=DAILY;COUNT=1"}
            own = {"slug": "daily", "active": True, "schedule": once, "parameters": parameters}
            tell_prefect(url, "PATCH", f"deployments/{deployment['id']}", {"schedules": [own]})
        return [run for run in runs if run["end_time"]]

    [run] = wait_for(ended)
    return run


def test_the_schedule_fires_and_logs_a_model_that_forecasts_the_same(served):
    folder, url, _ = served
    daily_frame().to_csv(folder / "sales.csv", index=False)
    fired = fire_schedule(url, horizon=4, model="cpagm")
    assert (fired["auto_scheduled"], fired["state_type"]) == (True, "COMPLETED")
    [run] = [run for run in mlflow_runs(folder) if run.info.run_name == "cpagm on sales.csv"]
    assert run.info.status == "FINISHED"
    with python(folder, "-c", LOAD_MODEL, run.info.run_id) as process:
        finish(process)
    written = pd.read_csv(folder / "forecasts.csv")
    assert written.shape == (6 * 4, 5)
    pd.testing.assert_frame_equal(pd.read_csv(folder / "loaded.csv"), written)
