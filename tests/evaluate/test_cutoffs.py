"""Backtests that cut all series at the same dates."""

import warnings

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.datasets import Protocol
from cohortcast.workflow import Study
from tests.cli.running import run
from tests.samples import long_frame

RNG = np.random.default_rng(0)
COMMON = 100 + RNG.normal(0, 8, 60)
# The last day is 29 February. With two windows of 4 days, the cutoffs are the 21st and the 25th.
SPANS = {"a": (0, 60), "b": (5, 60), "ended": (0, 30), "ending": (0, 54), "new": (57, 60)}
FRAME = long_frame(
    {name: (COMMON + RNG.normal(size=60))[slice(*span)] for name, span in SPANS.items()},
    {name: first for name, (first, _) in SPANS.items()},
)
MODEL = {"name": "pooled-ar", "lags": 3}

pytestmark = pytest.mark.filterwarnings("ignore:Left . series out")


def test_all_series_share_the_cutoffs():
    with pytest.warns(cc.DataWarning, match="Left 1 series out.*'new'"):
        cv = cc.backtest("seasonal-naive", FRAME, 4, 2, by_date=True)
    assert cv.groupby("unique_id").size().to_dict() == {"a": 8, "b": 8, "ending": 2}
    assert sorted(cv["cutoff"].dt.day.unique()) == [21, 25]
    y = FRAME.set_index(["unique_id", "ds"])["y"]
    assert cv["y"].tolist() == y[zip(cv["unique_id"], cv["ds"], strict=True)].tolist()
    week_before = zip(cv["unique_id"], cv["ds"] - pd.Timedelta(days=7), strict=True)
    assert cv["seasonal-naive"].tolist() == y[week_before].tolist()


@pytest.mark.parametrize("refit", [False, True])
def test_each_window_is_the_forecast_from_the_data_up_to_its_cutoff(refit):
    cv = cc.backtest(MODEL, FRAME, 4, 2, cutoff="2024-02-18", refit=refit)
    assert sorted(cv["cutoff"].dt.day.unique()) == [18, 22]
    for cutoff, rows in cv.groupby("cutoff"):
        fitted = FRAME[FRAME["ds"] <= (cutoff if refit else "2024-02-18")]
        model = cc.make_forecaster(MODEL).fit(fitted, 4)
        both = rows.merge(model.predict(4, FRAME[FRAME["ds"] <= cutoff]), on=["unique_id", "ds"])
        assert len(both) == len(rows)
        np.testing.assert_allclose(both["pooled-ar_x"], both["pooled-ar_y"])


@pytest.mark.parametrize("model", [MODEL, "var", "trmf"])
def test_later_values_of_other_series_change_no_forecast_by_date(model):
    later = FRAME.assign(y=FRAME["y"] + 30 * (FRAME["ds"] > "2024-02-21"))

    one, other = (cc.backtest(model, frame, 8, by_date=True) for frame in (FRAME, later))
    pd.testing.assert_frame_equal(one.drop(columns="y"), other.drop(columns="y"), check_exact=True)


def test_a_possible_leak_is_warned_of_and_only_that():
    with pytest.warns(cc.DataWarning, match="2 of 4 series end before.*'ended', 'ending'.*by.date"):
        cc.backtest(MODEL, FRAME, 4)
    counted = np.where(np.arange(30) < [[20], [30]], COMMON[:30], np.nan)
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*end before")
        cc.backtest(MODEL, FRAME, 4, by_date=False)
        cc.backtest(MODEL, FRAME, 4, by_date=True)
        cc.backtest("seasonal-naive", FRAME, 4)
        cc.backtest(MODEL, FRAME[FRAME["unique_id"].isin(["a", "b"])], 4)
        cc.backtest(MODEL, counted, 4)


@pytest.mark.parametrize(
    ("times", "cutoff", "expected"),
    [
        (pd.date_range("2020", periods=9, freq="MS"), "2020-05-20", 4),
        (pd.date_range("2020", periods=9, freq="h", tz="Asia/Tokyo"), "2020-01-01 03:00", 3),
        (pd.date_range("2020", periods=9, freq="h", tz="Asia/Tokyo"), "2019-12-31T17:00Z", 2),
        (pd.date_range("2020", periods=9), pd.Timestamp("2020-01-08"), 7),
        (np.arange(10, 19), "15", 5),
    ],
)
def test_a_cutoff_is_the_last_time_known(times, cutoff, expected):
    frame = pd.DataFrame({"unique_id": "a", "ds": times, "y": np.arange(9.0)})
    cv = cc.backtest({"name": "seasonal-naive", "season": 1}, frame, 2, cutoff=cutoff)
    assert set(cv["cutoff"]) == {times[expected]}
    assert set(cv["seasonal-naive"]) == {expected}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cutoff": "01/02/2024"}, "Write it as in 2024-02-29"),
        ({"cutoff": ""}, "Cannot read the cutoff"),
        ({"cutoff": "2023-12-31"}, "runs from 2024-01-01 to 2024-02-29"),
        ({"cutoff": "2024-02-25", "n_windows": 2}, "fewer windows"),
        ({"cutoff": "2024-02-01", "by_date": False}, "Leave out"),
        ({"by_date": True, "n_windows": 15}, "before the data"),
    ],
)
def test_an_impossible_cutoff_is_explained(options, message):
    with pytest.raises(cc.InputError, match=message):
        cc.backtest("seasonal-naive", FRAME, 4, **options)


def test_the_library_the_command_and_a_study_agree(tmp_path):
    cv = cc.backtest("pooled-ar", FRAME, 4, 2, by_date=True)
    expected = cc.score(cv, history=FRAME).loc["pooled-ar", ["wape", "mase"]].to_numpy()
    FRAME.to_csv(tmp_path / "data.csv", index=False)
    command = f"backtest {tmp_path}/data.csv -m pooled-ar --horizon 4 --windows 2"
    for flags in ("--by-date", "--cutoff 2024-02-21"):
        np.testing.assert_allclose(run(f"{command} {flags}").table[["wape", "mase"]], [expected])
    assert "give --by-date; if the series are unrelated, --by-series" in run(command).err
    study, protocol = Study("dated"), Protocol(4, 2, by_date=True)
    data = study.simulated("ragged", FRAME)
    rows = study.backtest(data, {"ar": "pooled-ar"}, protocol, ["wape", "mase"])
    np.testing.assert_allclose(rows[["wape", "mase"]], [expected])
    assert rows["protocol"].item() == "h=4 n_windows=2 by_date=True"
