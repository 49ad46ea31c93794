"""The scheduled forecast on two days, the second with bad data, and its logged model."""

import json
import shutil
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.servers import ask_prefect, finish, mlflow_runs, python
from tests.workflow.toy import promoted_frame

pytestmark = [pytest.mark.servers, pytest.mark.xdist_group("prefect")]

H, LENGTH = 4, 78
PROGRAM = f"""
from cohortcast.workflow.servers.lifecycle import apply_environment
apply_environment()
from flows.deployments import scheduled_forecast

options = dict(model="pooled-ar", level=[80], quantiles=[0.9], known=["promo"], register_as="sales")
for day in (1, 2):
    scheduled_forecast(f"day{{day}}.csv", "out.csv", {H}, future=f"plan{{day}}.csv", **options)
for wrong in (dict(), dict(reading=dict(duplicate="sum"))):
    print(scheduled_forecast("twice.csv", "other.csv", {H}, **wrong, return_state=True).message)
"""


@pytest.fixture(scope="module")
def days(tmp_path_factory, prefect_url):
    folder = tmp_path_factory.mktemp("scheduled")
    frame = promoted_frame(8, LENGTH)
    ahead = frame.groupby("unique_id").cumcount() - (LENGTH - 2 * H)
    first, second = frame[ahead < 0], frame[ahead < H].copy()
    new = ahead[second.index] >= 0
    second.loc[new & (second["unique_id"] == "s2"), "y"] *= 100
    second = second[(second["unique_id"] != "s1") & ~(new & (second["unique_id"] == "s0"))]
    first[first["unique_id"] != "s7"].to_csv(folder / "day1.csv", index=False)
    second.to_csv(folder / "day2.csv", index=False)
    for day in (1, 2):
        frame[ahead >= 0].drop(columns="y").to_csv(folder / f"plan{day}.csv", index=False)
    pd.concat([first, first[:1]]).to_csv(folder / "twice.csv", index=False)
    with python(folder, "-c", PROGRAM, PREFECT_API_URL=prefect_url) as process:
        output = finish(process)
    runs = mlflow_runs(folder)
    return SimpleNamespace(folder=folder, output=output, runs=runs, second=second, frame=frame)


def flow_runs_of(run, url):
    """The flow run that did the work, and the scheduled one that started it."""
    ours = {"id": {"any_": [run.data.tags["prefect_flow_run"]]}}
    [inner] = ask_prefect(url, "flow_runs", flow_runs=ours)
    task = {"id": {"any_": [inner["parent_task_run_id"]]}}
    return inner, *ask_prefect(url, "flow_runs", task_runs=task)


def test_sound_data_completes_with_no_warning(days, prefect_url):
    first = days.runs[0]
    assert (first.data.metrics["warnings"], first.data.tags["last_date"]) == (0, "2024-03-10")
    assert [run["state_name"] for run in flow_runs_of(first, prefect_url)] == ["Completed"] * 2
    source = first.inputs.dataset_inputs[0].dataset.source
    assert json.loads(source) == {"uri": str(days.folder / "day1.csv")}


def test_bad_data_is_named_in_the_log_in_an_artifact_and_in_mlflow(days, prefect_url):
    run = days.runs[1]
    reports = [run.data.tags["warnings"], run.data.tags["mlflow.note.content"]]
    for flow_run in flow_runs_of(run, prefect_url):
        assert (flow_run["state_type"], flow_run["state_name"]) == ("COMPLETED", "Warnings")
        ours = {"flow_run_id": {"any_": [flow_run["id"]]}}
        logs = ask_prefect(prefect_url, "logs", logs=ours | {"level": {"ge_": 30}})
        artifacts = ask_prefect(prefect_url, "artifacts", artifacts=ours)
        reports += [" ".join(log["message"] for log in logs)]
        reports += [next(item["data"] for item in artifacts if item["key"].endswith("checks"))]
    for problem, series in {"stale": "s0", "lost": "s1", "jumping": "s2", "new": "s7"}.items():
        assert run.data.metrics[f"{problem}_series"] == 1
        for report in reports:
            assert f"'{series}'" in report.partition(f"{problem.title()}: 1 series")[2][:120]


def test_the_previous_forecast_is_scored_on_what_has_arrived(days):
    place = days.folder / "mlartifacts" / "forecast" / days.runs[0].info.run_id / "artifacts"
    both = pd.read_csv(place / "out.csv", parse_dates=["ds"]).merge(days.second)
    covered = both["y"].between(both["pooled-ar-lo-80"], both["pooled-ar-hi-80"])
    metrics = days.runs[1].data.metrics
    assert metrics["previous_values"] == len(both) == 5 * H
    wape = (both["y"] - both["pooled-ar"]).abs().sum() / both["y"].sum()
    assert metrics["previous_wape"] == pytest.approx(wape)
    assert metrics["previous_coverage_80"] == pytest.approx(covered.mean())


def test_errors_name_the_flows_parameters(days):
    assert "`reading.duplicates` sum" in days.output
    assert "`reading.duplicates` sum" in days.runs[2].data.tags["error"]
    assert "key of reading 'duplicate'. Did you mean 'duplicates'" in days.output
    assert "--" not in days.output


def test_the_registered_model_describes_itself_and_takes_a_plan(days, tmp_path, monkeypatch):
    import mlflow

    from cohortcast.workflow.mlflow.store import open_store

    moved = tmp_path / "moved"
    shutil.move(days.folder, moved)
    try:
        monkeypatch.chdir(moved)
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{moved / 'mlflow.db'}")
        open_store()
        model = mlflow.pyfunc.load_model("models:/sales/2")
        written = pd.read_csv(moved / "out.csv", parse_dates=["ds"])
        assert "cohortcast==" in next(moved.rglob("requirements.txt")).read_text()
    finally:
        shutil.move(moved, days.folder)
    signature = model.metadata.signature
    assert signature.inputs.input_names() == ["unique_id", "ds", "y", "promo"]
    assert signature.outputs.input_names() == ["unique_id", "ds", "pooled-ar"]
    same = model.predict(None, params={"level": [80.0], "quantiles": [0.9]})
    pd.testing.assert_frame_equal(same, written, check_dtype=False)

    plan = days.frame[["unique_id", "ds"]]
    without, promoted = (model.predict(plan.assign(promo=x))["pooled-ar"] for x in (0.0, 1.0))
    assert (promoted / without).median() == pytest.approx(2, abs=0.5)
    records = plan.astype({"ds": str}).assign(promo=1.0).to_dict("records")
    pd.testing.assert_series_equal(model.predict(records)["pooled-ar"], promoted)
    history = days.frame.assign(y=days.frame["y"].mask(days.frame["ds"] > "2024-03-14"))
    assert len(model.predict(history)) == 8 * H
