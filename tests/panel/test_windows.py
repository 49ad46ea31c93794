"""What all models do with windows: the size limit, the floor at zero and the naive fallback."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cohortcast as cc
from cohortcast.panel.windows import with_seasonal_naive, zero_floor
from tests.samples import long_frame

VALUES = np.random.default_rng(0).normal(size=(50, 30))


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (
            lambda model: model.predict(20_000, quantiles=np.arange(1, 1000) / 1000),
            "50 series × 20,000 steps × 999 quantiles make 999,000,000 values.*Ask for fewer "
            "quantiles and levels, or shorten the horizon",
        ),
        (lambda model: model.sample(7, n_paths=10**8), r"values\. Ask for fewer paths\.$"),
        (lambda model: cc.backtest(model, VALUES, 7, 10**9), r"values\. Use fewer windows\.$"),
        (lambda model: model.predict(10**6), r"steps\. Shorten the horizon\.$"),
        (
            lambda model: cc.backtest(
                model, np.ones((50, 2000)), 1000, 900, step_size=1, level=range(1, 99)
            ),
            "900 windows × 196 quantiles",
        ),
    ],
)
def test_too_large_a_request_is_told_its_cause(request_, message):
    with pytest.raises(cc.InputError, match=message):
        request_(cc.make_forecaster("seasonal-naive").fit(VALUES))


@given(st.lists(st.lists(st.integers(-1, 5), min_size=3, max_size=8), min_size=1, max_size=4))
def test_the_floor_reads_only_what_precedes_each_window(series):
    panel = cc.as_panel(long_frame(dict(enumerate(series))))
    expected = [[0 if min(s[: len(s) - n]) >= 0 else -np.inf for n in (2, 0)] for s in series]
    assert zero_floor(panel, np.array([2, 0])).tolist() == expected


def test_seasonal_naive_replaces_only_the_windows_that_failed():
    panel = cc.as_panel(long_frame({"a": np.arange(10.0), "b": np.arange(10.0)}))
    forecasts = np.array([[[1, 1], [1, np.inf]], [[2, 2], [2, 2]]])
    with pytest.warns(cc.FallbackWarning, match="1 series broke and use seasonal naive: 'a'"):
        mended = with_seasonal_naive(forecasts, panel, np.array([2, 0]), "broke")
    assert mended.tolist() == [[[1, 1], [3, 4]], [[2, 2], [2, 2]]]


def test_a_value_too_large_to_compute_with_is_named():
    frame = long_frame({"a": np.arange(30.0), "b": [*range(29), -1e150]})
    fitted = cc.make_forecaster("seasonal-naive").fit(frame[:30])
    for call in (
        cc.make_forecaster("auto").fit,
        cc.make_clusterer("cpagm").fit,
        lambda data: fitted.predict(history=data),
        lambda data: cc.backtest("seasonal-naive", data),
    ):
        with pytest.raises(cc.InputError, match=r"'b' at 2024-01-30 is -1e\+150"):
            call(frame)
