import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import ttest_rel

from cohortcast.evaluate.significance import (
    Estimate,
    all_of,
    any_of,
    bootstrap,
    mean_of,
    p_lower,
    paired_change,
    paired_difference,
)


@given(st.integers(2, 50), st.floats(-1, 1))
def test_agrees_with_scipy_on_the_shared_trials(count, shift):
    first, second = np.random.default_rng(count).normal(size=(2, count))
    expected = ttest_rel(first + shift, second, alternative="less").pvalue
    longer, gapped = np.append(first + shift, [3.0, 9.0]), np.append(second, np.nan)
    assert p_lower(longer, gapped) == pytest.approx(expected)


def test_ties_and_single_trials_show_nothing():
    assert p_lower(np.ones(5), np.ones(5)) == p_lower(np.zeros(1), np.ones(5)) == 1
    assert p_lower(np.zeros(5), np.ones(5)) == 0


def test_a_paired_interval_is_scipys():
    from scipy import stats

    first, second = np.random.default_rng(0).normal(size=(2, 7))
    found = paired_difference(first, second)
    expected = stats.ttest_rel(first, second).confidence_interval(0.95)
    assert (found.low, found.high, found.count) == pytest.approx((*expected, 7))


def test_series_are_paired_by_trial_and_a_lone_trial_is_left_out():
    first = pd.Series([9.0, 18, 27, 36, 45, 1000], index=range(6))
    second = pd.Series([50.0, 40, 30, 20, 10], index=[4, 3, 2, 1, 0])
    found = paired_change(first, second)
    assert (found.value, found.low, found.high, found.count) == pytest.approx((-0.1, -0.1, -0.1, 5))


@pytest.mark.parametrize("count", [0, 1, 4])
def test_too_few_trials_decide_nothing(count):
    for found in (mean_of([1.0] * count), paired_change([2.0] * count, [1.0] * count)):
        assert (found.above(0), found.below(0), found.within(-9, 9)) == (None, None, None)
        assert "too few" in f"{found}"


def test_only_a_whole_interval_answers():
    found = Estimate(-0.03, -0.05, -0.01, 5)
    assert [found.below(at) for at in (0, -0.02, -0.06)] == [True, None, False]
    assert [found.above(at) for at in (0, -0.02, -0.06)] == [False, None, True]
    assert [found.within(at, 1) for at in (0, -0.02, -0.06)] == [False, None, True]
    assert f"{found:+.0%}" == "-3% (95% interval -5% to -1%, 5 trials)"


def test_the_bootstrap_of_a_mean_is_near_students_interval():
    values = np.random.default_rng(1).normal(size=400)
    found, expected = bootstrap(np.mean, values, unit="series"), mean_of(values)
    assert (found.low, found.high) == pytest.approx((expected.low, expected.high), abs=0.01)


def test_the_bootstrap_keeps_pairs_together():
    errors = np.random.default_rng(2).lognormal(size=30)
    found = bootstrap(lambda a, b: a.sum() / b.sum(), 0.9 * errors, errors, unit="series")
    assert (found.low, found.high) == pytest.approx((0.9, 0.9))


@pytest.mark.parametrize(
    ("answers", "every", "some"),
    [
        ([True, True], True, True),
        ([True, None], None, True),
        ([False, None], False, None),
        ([False, False], False, False),
        ([], None, None),
    ],
)
def test_answers_combine(answers, every, some):
    assert (all_of(answers), any_of(answers)) == (every, some)
