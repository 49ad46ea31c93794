import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortcast import InputError, as_panel
from cohortcast.intervals import ErrorPool, around, check_levels, error_scales

BOUNDS = np.array([0.1, 0.9])


def pool_of(errors, cohorts):
    return ErrorPool.of(errors, np.ones(errors.shape), cohorts)


def test_quantiles_are_order_statistics_rounded_outward():
    pool = pool_of(np.arange(1.0, 25).reshape(24, 1, 1), np.zeros(24, int))
    assert pool.quantiles(np.array([0]), 1, BOUNDS).ravel().tolist() == [2, 23]


def test_a_large_cohort_has_its_own_pool_and_a_small_one_borrows():
    cohorts = np.repeat([0, 1, 2], [2000, 2000, 5])
    errors = np.random.default_rng(0).normal(size=4005) * np.array([1, 10, 1000])[cohorts]
    upper = pool_of(errors.reshape(-1, 1, 1), cohorts).quantiles(np.arange(3), 1, BOUNDS)[1, :, 0]
    np.testing.assert_allclose(upper[:2], [1.28, 12.8], rtol=0.1)
    assert upper[2] == pytest.approx(np.quantile(errors, 0.9), rel=0.02)


def test_widths_grow_as_a_walk_beyond_the_tested_steps():
    errors = np.random.default_rng(0).normal(size=(50, 1, 2))
    widths = pool_of(errors, np.zeros(50, int)).quantiles(np.array([0]), 8, BOUNDS)
    np.testing.assert_allclose(widths[:, 0, 7], 2 * widths[:, 0, 1])


def test_errors_without_a_scale_stay_out_of_the_pool():
    pool = ErrorPool.of(np.full((2, 1, 2), 6.0), np.array([[[2.0, 0]], [[0, 0]]]), np.arange(2))
    np.testing.assert_array_equal(pool.errors, [[3, np.nan]])


@given(hidden=st.integers(0, 50), seed=st.integers(0, 9))
def test_scales_match_their_definition_beside_a_huge_series(hidden, seed):
    values = np.random.default_rng(seed).gamma(1, 1, (2, 60)) * [[1e15], [1e-3]]
    points = np.full((2, 2, 1), 0.002)
    known = values[1, : 60 - hidden][-24:]
    change = max(np.abs(np.diff(known[-8:])).mean(), np.abs(np.diff(known)).mean() / 2)
    scales = error_scales(as_panel(values), np.array([50, hidden]), points)
    assert scales[1, 1, 0] == pytest.approx(change * np.sqrt((1 + 0.002 / known.mean()) / 2))


def test_no_bound_crosses_the_forecast():
    assert around(np.array([5.0]), np.array([[6.0], [7.0]]), BOUNDS).ravel().tolist() == [5, 7]


@pytest.mark.parametrize("level", [[0.8], [100], ["80"]])
def test_a_level_is_a_percentage(level):
    with pytest.raises(InputError, match="percentage"):
        check_levels(level)
