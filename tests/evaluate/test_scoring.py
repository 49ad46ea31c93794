from functools import partial

import numpy as np
import pandas as pd
import pytest
from utilsforecast import losses
from utilsforecast.evaluation import evaluate

import cohortcast as cc
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate import score_cohorts
from cohortcast.evaluate.backtest import run_backtest, to_frame
from cohortcast.evaluate.metrics import DECILES, METRICS
from cohortcast.evaluate.scoring import score_backtest
from tests.samples import daily_frame, long_frame

# The misses are 2, 1, 0, 6 and 1. One truth is zero, one pair is all zero, one changes sign.
TABLE = pd.DataFrame(
    {
        "unique_id": ["a", "a", "a", "a", "b"],
        "y": [10.0, 0, 0, -2, 4],
        "m": [8.0, 1, 0, 4, 5],
        "m-lo-80": [7.0, 0, 0, 1, 3],
        "m-hi-80": [9.0, 2, 0, 5, 6],
        "m-q-2.5": [6.0, 0, 0, 0, 2],
        "m-q-75": [9.0, 1, 0, 4, 4],
    }
)
HISTORY = long_frame({"a": [1.0, 4, 1], "b": [2.0, 4]})
# Twice the mean over two quantiles is their sum.
LOSS_A, LOSS_B = 0.025 * 4 + 0.975 * 2 + 0.75 * 1 + 0.25 * (1 + 6), 0.025 * 2
BY_HAND = {
    "mae": 10 / 5,
    "rmse": np.sqrt(42 / 5),
    "wape": 10 / 16,
    "mape": (2 / 10 + 6 / 2 + 1 / 4) / 3,
    "smape": (4 / 18 + 2 / 1 + 12 / 6 + 2 / 9) / 4,
    "smape_series": ((4 / 18 + 2 / 1 + 12 / 6) / 3 + 2 / 9) / 2,
    "smape_nonzero": (4 / 18 + 12 / 2 + 2 / 9) / 3,
    "smape_half": (2 / 18 + 1 / 1 + 6 / 6 + 1 / 9) / 4,
    "mase": (9 / 4 / 3 + 1 / 2) / 2,
    "r50": 10 / 16,
    "r90": 2 * (0.9 * 1 + 0.1 * (2 + 0 + 7 + 2)) / 16,
    "sql": (LOSS_A / 4 / 3 + LOSS_B / 2) / 2,
    "wql": (LOSS_A + LOSS_B) / 16,
    "coverage_80": 3 / 5,
}


@pytest.mark.parametrize("name", [*METRICS, "coverage_80"])
def test_each_metric_by_hand(name):
    assert cc.score(TABLE, [name], history=HISTORY).loc["m", name] == pytest.approx(BY_HAND[name])


def test_utilsforecast_reads_a_backtest_and_agrees():
    frame = daily_frame(ragged=True)
    cv = cc.backtest(["local-ar", "seasonal-naive"], frame, h=5, level=[80])
    train = frame[frame.groupby("unique_id").cumcount(ascending=False) >= 5]
    metrics = {
        "mae": losses.mae,
        "mape": losses.mape,
        "smape_half": losses.smape,
        "mase": partial(losses.mase, seasonality=7),
        "coverage_80": losses.coverage,
    }
    ours = cc.score(cv, list(metrics), history=frame)
    for name, metric in metrics.items():
        theirs = evaluate(cv, [metric], train_df=train, level=[80])
        np.testing.assert_allclose(ours[name], theirs[ours.index].mean(), err_msg=name)


def test_utilsforecast_reads_overlapping_windows():
    cv = cc.backtest(["local-ar"], daily_frame(ragged=True), h=4, n_windows=3, step_size=2)
    theirs = evaluate(cv, [losses.mae])["local-ar"].mean()
    assert cc.score(cv, ["mae"]).loc["local-ar", "mae"] == pytest.approx(theirs)


@pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")
def test_arrays_and_frames_score_alike():
    panel = cc.as_panel(daily_frame(ragged=True).drop(index=[20, 66, 67, 200]))
    model = cc.make_forecaster("local-ar")
    backtest = run_backtest(model, panel, Protocol(3, 3, 2), [80], DECILES)
    from_frame = cc.score(to_frame({"m": backtest}), list(BY_HAND), history=panel)
    assert score_backtest(backtest, list(BY_HAND)) == pytest.approx(from_frame.loc["m"].to_dict())


def test_the_scaled_quantile_loss_is_twice_that_of_utilsforecast():
    frame = daily_frame(ragged=True)
    model = cc.make_forecaster("local-ar")
    cv = to_frame({"m": run_backtest(model, cc.as_panel(frame), Protocol(5), (), DECILES)})
    train = frame[frame.groupby("unique_id").cumcount(ascending=False) >= 5]
    columns = {"m": [f"m-q-{10 * decile}" for decile in range(1, 10)]}
    theirs = losses.scaled_mqloss(cv, columns, np.array(DECILES), seasonality=7, train_df=train)
    ours = cc.score(cv, ["sql"], history=frame)
    assert ours["sql"].to_dict() == pytest.approx({"m": 2 * theirs["m"].mean()})


@pytest.mark.parametrize("metric", ["mase", "sql"])
def test_a_series_that_never_changed_is_left_out_and_counted(metric):
    frame = long_frame({"flat": [3.0, 3, 3, 9], "new": [5.0, 9], "moving": [0.0, 2, 4, 7]})
    model = cc.make_forecaster("seasonal-naive", season=1)
    backtest = run_backtest(model, cc.as_panel(frame), Protocol(1))
    backtest.columns["-q-50"] = backtest.columns[""]
    cv = to_frame({"a": backtest, "b": backtest})
    with pytest.warns(cc.DataWarning, match=f"2 of 3 series out of {metric.upper()}") as seen:
        assert cc.score(cv, [metric], history=frame)[metric].tolist() == [3 / 2] * 2
    assert len(seen) == 1
    with pytest.warns(cc.DataWarning, match="2 of 3 series.*'flat', 'new'"):
        assert score_backtest(backtest, [metric]) == {metric: 3 / 2}
    with pytest.warns(cc.DataWarning, match="1 of 1 series"):
        assert cc.score(cv[:1], [metric], history=frame)[metric].isna().all()


def test_smape_by_series_counts_those_that_are_all_zero():
    table = pd.DataFrame({"unique_id": ["a", "b"], "y": [0.0, 1], "m": [0.0, 3]})
    with pytest.warns(cc.DataWarning, match="leaves out 1 series"):
        assert cc.score(table, ["smape_series"])["smape_series"].item() == 1


def test_percentages_of_nothing_are_undefined_not_infinite():
    scores = cc.score(TABLE.assign(y=0.0))
    assert list(scores.columns) == ["wape", "mape", "smape"]
    np.testing.assert_array_equal(scores.loc["m"], [np.nan, np.nan, 2.0])


def test_rand_indices_by_hand():
    scores = score_cohorts(np.array([0, 0, 1, 1]), np.array([5, 5, 3, 4]))
    assert scores == pytest.approx({"ari": 4 / 7, "rand": 5 / 6})


@pytest.mark.parametrize(
    ("table", "arguments", "message"),
    [
        (TABLE, {"metrics": ["wapee"]}, "Did you mean 'wape'"),
        (TABLE, {"metrics": ["mase"]}, "Pass that data as history"),
        (TABLE.iloc[:, :5], {"metrics": ["wql"]}, "needs quantiles"),
        (TABLE.assign(**{"m-q-75": np.nan}), {"metrics": ["wql"]}, "5 points have quantiles"),
        (TABLE, {"metrics": ["coverage_95"]}, "needs 95% intervals"),
        (TABLE, {"history": HISTORY[:3]}, "lacks the series 'b'"),
        (TABLE.drop(columns="y"), {}, "lacks 'y'"),
        (TABLE.assign(m=np.inf), {}, "5 forecasts that are not finite"),
        (TABLE.assign(store="north"), {}, "'store' must hold forecasts"),
        (TABLE[["unique_id", "y"]], {}, "no forecasts"),
        (TABLE.assign(y=np.nan), {}, "no forecasts"),
    ],
)
def test_bad_input_is_explained(table, arguments, message):
    with pytest.raises(cc.InputError, match=message):
        cc.score(table, **arguments)
