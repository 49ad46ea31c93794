"""Rows, checkpoints and failures, without the servers."""

import json

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.datasets import Dataset, Protocol
from cohortcast.workflow import Case, Experiment, Study, run_experiment
from tests.samples import daily_frame
from tests.workflow.toy import TOY, Toy, run

CALLS = []


def counted(value, data=None):
    CALLS.append(value)
    return {"wape": 2 * value}


def dataset(frame=None, **fields):
    return Dataset("toy", cc.as_panel(daily_frame() if frame is None else frame), **fields)


def test_a_row_explains_itself_and_equals_the_librarys_score():
    data = dataset(complete=False)
    models = {"mine": {"name": "pooled-ar", "lags": 3}}
    row = Study("trial").backtest(data, models, Protocol(3, 2), ["mae"], scenario=2).iloc[0]
    cv = cc.backtest(list(models.values()), daily_frame(), h=3, n_windows=2)
    assert row["mae"] == pytest.approx((cv["y"] - cv["pooled-ar"]).abs().mean())
    said = {"experiment": "trial", "dataset": "toy", "n_series": 6, "n_points": 420, "seed": 0}
    said |= {"complete": False, "protocol": "h=3 n_windows=2", "method": "mine", "scenario": 2}
    assert row[list(said)].to_dict() == said
    assert row["data_hash"] == data.panel.fingerprint()
    assert cc.make_forecaster(json.loads(row["parameters"])).lags == 3


def test_the_seed_reaches_every_part():
    rows = Study("trial", seed=5).backtest(dataset(), {"m": "random+pooled-ar"}, Protocol(2))
    model = json.loads(rows["parameters"][0])
    assert model["clusterer"]["random_state"] == model["forecaster"]["random_state"] == 5


def test_only_the_same_arguments_and_data_reuse_a_result():
    def measure(value, frame):
        return Study("trial").measure(
            [Case(counted, "m", {"value": value, "data": dataset(frame)})]
        )

    CALLS.clear()
    first, changed = measure(1, daily_frame()), daily_frame()
    pd.testing.assert_frame_equal(measure(1, daily_frame()), first)
    assert CALLS == [1]
    assert measure(2, daily_frame())["wape"][0] == 4
    changed.loc[100, "y"] = np.nextafter(changed.loc[100, "y"], 0)
    measure(1, changed)
    assert CALLS == [1, 2, 1]


def test_a_closure_and_a_damaged_checkpoint_are_computed_afresh(state_folder):
    for value in (1, 2):
        assert Study("t").measure([Case(lambda v=value: {"mae": v}, "m")])["mae"][0] == value
    case = Case(counted, "m", {"value": 3})
    Study("t").measure([case])
    [checkpoint] = (state_folder / "checkpoints").iterdir()
    checkpoint.write_text('[{"wape"')
    assert Study("t").measure([case])["wape"][0] == 6


def test_a_failed_method_is_marked_and_the_others_are_kept(tmp_path):
    settings = Toy(models=[{"name": "cpagm", "n_clusters": 99}, "local-ar"])
    rows = run_experiment(TOY, settings, output=tmp_path, track=False)
    assert list(rows["status"]) == ["failed", "finished", "finished"]
    table = pd.read_csv(tmp_path / "tables" / "scores.csv")
    assert list(table["status"]) == list(rows["status"])
    assert "Cannot form 99 cohorts" in (tmp_path / "tables" / "failures.csv").read_text()
    scores = json.loads((tmp_path / "metrics.json").read_text())
    assert scores == {"best_wape": rows.loc[1, "wape"]}

    run_experiment(TOY, Toy(models=["local-ar"]), output=tmp_path, track=False)
    assert [path.name for path in (tmp_path / "tables").iterdir()] == ["scores.csv"]


def test_a_table_that_needs_a_failed_row_gives_way_to_all_rows(tmp_path):
    def needs_cpagm(rows):
        yield rows.dropna(subset="wape").set_index("method").loc["cpagm"]

    experiment = Experiment("toy", "", Toy, run, needs_cpagm)
    settings = Toy(models=[{"name": "cpagm", "n_clusters": 99}, "local-ar"])
    run_experiment(experiment, settings, output=tmp_path, track=False)
    assert "local-ar" in (tmp_path / "tables" / "rows.csv").read_text()


def test_a_misspelt_model_or_metric_stops_before_any_work():
    study = Study("trial")
    with pytest.raises(cc.InputError, match="Did you mean 'local-ar'"):
        study.backtest(dataset(), {"a": "var", "b": "locl-ar"}, Protocol(2))
    with pytest.raises(cc.InputError, match="Did you mean 'wape'"):
        study.backtest(dataset(), {"a": "var"}, Protocol(2), ["wapee"])
    assert study.rows == []
