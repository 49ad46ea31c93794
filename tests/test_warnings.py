"""A warning names the user's line, not one in the library."""

import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.forecast import Auto


def orders():
    values = np.random.default_rng(0).normal(100, 1, 60)
    return pd.DataFrame({"unique_id": "a", "ds": np.arange(60), "y": values, "promo": 0})


def read_a_gap():
    cc.as_panel(orders().drop(index=5))


def backtest_without_covariates():
    cc.backtest(["seasonal-naive"], cc.as_panel(orders(), known=["promo"]), h=3)


def fit_a_wild_value():
    frame = orders()
    frame.loc[30, "y"] = 1e6
    Auto().fit(frame, h=3)


@pytest.mark.parametrize("call", [read_a_gap, backtest_without_covariates, fit_a_wild_value])
def test_a_warning_points_at_the_call(call):
    with pytest.warns((cc.DataWarning, cc.FallbackWarning)) as caught:
        call()
    assert {warning.filename for warning in caught} == {__file__}
