import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cohortcast as cc
from cohortcast._runtime import clocks
from cohortcast.datasets import Protocol
from cohortcast.evaluate import backtest
from cohortcast.forecast import LocalAR, SeasonalNaive
from tests.samples import daily_frame, long_frame

LAST_VALUE = SeasonalNaive(season=1)


@given(h=st.integers(1, 5), n_windows=st.integers(1, 4), step_size=st.none() | st.integers(1, 6))
def test_windows_end_at_each_series_last_point(h, n_windows, step_size):
    values = np.tile(np.arange(40.0), (2, 1))
    values[1, :3], values[1, 36:] = np.nan, np.nan
    cv = cc.backtest([LAST_VALUE], values, h, n_windows, step_size=step_size)
    expected = [
        [series, cutoff + ahead, cutoff, cutoff + ahead, cutoff]
        for series, last in enumerate([39, 35])
        for cutoff in last - h - (step_size or h) * np.arange(n_windows)[::-1]
        for ahead in range(1, h + 1)
    ]
    assert list(cv.columns) == ["unique_id", "ds", "cutoff", "y", "seasonal-naive"]
    assert cv.to_numpy().tolist() == expected


@pytest.mark.parametrize("refit", [False, True])
def test_it_equals_fitting_and_predicting_by_hand(refit):
    frame = daily_frame(ragged=True)
    cv = cc.backtest([LocalAR(lags=3)], frame, h=4, n_windows=3, step_size=2, refit=refit)
    from_end = frame.groupby("unique_id").cumcount(ascending=False)
    for window, hidden in enumerate([8, 6, 4]):
        model = LocalAR(lags=3).fit(frame[from_end >= (hidden if refit else 8)], h=4)
        by_hand = model.predict(history=frame[from_end >= hidden])
        own = cv[np.arange(len(cv)) // 4 % 3 == window].reset_index(drop=True)
        pd.testing.assert_frame_equal(own[by_hand.columns], by_hand)


def test_gaps_are_never_scored():
    frame = long_frame({"a": [1.0, 2, 3, 10, np.nan, 30]})
    with pytest.warns(cc.DataWarning):
        cv = cc.backtest([LAST_VALUE], frame, h=3)
    assert list(cv["y"]) == [10, 30]
    assert cc.score(cv, ["mae"])["mae"].item() == (7 + 27) / 2


def test_a_series_that_begins_in_the_test_period_is_left_out_by_name():
    frame = long_frame({"old": np.arange(10.0), "new": np.arange(3.0)}, {"new": 7})
    with pytest.warns(cc.DataWarning, match="Left 1 series out.*'new'"):
        assert set(cc.backtest([LAST_VALUE], frame, h=3)["unique_id"]) == {"old"}
    with pytest.raises(cc.InputError, match="holds out 12 points, but the longest series has 10"):
        cc.backtest([LAST_VALUE], frame, h=3, n_windows=4)


def test_the_seconds_of_every_refit_are_added_up(monkeypatch):
    wall, cpu = iter([0, 1, 3, 3, 4, 6]), iter([0, 10, 40, 40, 50, 80])
    monkeypatch.setattr(clocks, "perf_counter", lambda: next(wall))
    monkeypatch.setattr(clocks, "process_time", lambda: next(cpu))
    monkeypatch.setattr(backtest, "working_clocks", clocks.WorkingClocks())
    run = backtest.run_backtest(LAST_VALUE, cc.as_panel(daily_frame()), Protocol(2, 2, refit=True))
    assert (run.fit_seconds, run.predict_seconds) == (2, 4)
    assert (run.fit_cpu_seconds, run.predict_cpu_seconds) == (20, 60)


def test_models_are_copied_and_namesakes_kept_apart():
    cv = cc.backtest([LAST_VALUE, SeasonalNaive()], daily_frame(), h=2, level=[80])
    assert not hasattr(LAST_VALUE, "ids_")
    assert list(cc.score(cv, ["coverage_80"]).index) == ["seasonal-naive", "seasonal-naive-2"]
