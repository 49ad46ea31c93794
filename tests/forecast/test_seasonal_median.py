import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cohortcast as cc
from cohortcast.forecast import SeasonalMedian
from tests.samples import long_frame


@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(1, 7), st.integers(1, 9))
def test_matches_the_definition(lengths, season, n_seasons):
    rng = np.random.default_rng(0)
    series = {f"s{index}": rng.normal(size=length) for index, length in enumerate(lengths)}
    model = SeasonalMedian(season=season, n_seasons=n_seasons).fit(long_frame(series))
    forecasts = model.predict(9)["seasonal-median"].to_numpy().reshape(-1, 9)
    for values, forecast in zip(series.values(), forecasts, strict=True):
        period = season if len(values) >= season else 1
        alike = [values[(len(values) + step) % period :: period] for step in range(9)]
        np.testing.assert_allclose(forecast, [np.median(one[-n_seasons:]) for one in alike])


def test_a_holiday_last_week_is_not_repeated():
    week = np.arange(1.0, 8.0)
    values = np.tile(week, 8)
    values[-3] = 0
    forecast = SeasonalMedian().fit(long_frame({"shop": values})).predict(7)
    np.testing.assert_array_equal(forecast["seasonal-median"], week)


def test_refuses_no_seasons():
    with pytest.raises(cc.InputError, match="n_seasons"):
        SeasonalMedian(n_seasons=0).fit(np.ones((1, 9)))
