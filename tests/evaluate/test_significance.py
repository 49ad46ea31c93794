import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from cohortcast.evaluate.significance import (
    Estimate,
    all_of,
    any_of,
    bootstrap,
    change_over_datasets,
    change_over_periods,
    deviation_ratio,
    mean_of,
    mean_over_periods,
    most_of,
    paired_change,
    paired_difference,
    share_of,
)


@given(st.integers(5, 60), st.floats(0, 1))
def test_a_share_has_scipys_exact_interval(count, share):
    outcomes = np.arange(count) < round(share * count)
    found, expected = (
        share_of(outcomes),
        stats.binomtest(int(outcomes.sum()), count).proportion_ci(),
    )
    assert (found.value, found.low, found.high) == pytest.approx((outcomes.mean(), *expected))


def test_the_interval_of_a_ratio_of_deviations_covers_the_truth():
    first, other = np.random.default_rng(0).normal(size=(2, 400, 200))
    ratios = [
        deviation_ratio(a, 2 * (0.6 * a + 0.8 * b)) for a, b in zip(first, other, strict=True)
    ]
    assert ratios[0].value == pytest.approx(first[0].std() / (1.2 * first + 1.6 * other)[0].std())
    assert 0.92 < np.mean([ratio.low < 0.5 < ratio.high for ratio in ratios]) < 0.98


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ([True, True, None], True),
        ([True, None, False], None),
        ([True, None, False, False], False),
        ([], None),
    ],
)
def test_a_majority_must_not_depend_on_the_open_answers(answers, expected):
    assert most_of(answers) is expected


def test_an_estimate_comes_back_from_its_row():
    estimate = Estimate(0.5, 0.25, 0.75, 9, "seeds")
    assert Estimate.in_row(estimate.columns("gain"), "gain", "seeds") == estimate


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


def periods_by_seeds(table):
    return pd.DataFrame(table).rename_axis(index="period", columns="trial").stack()


@pytest.mark.parametrize("of_periods, of_seeds", [(1, 0), (0, 1), (1, 1), (0, 0)])
def test_the_interval_over_periods_and_seeds_covers_whichever_varies(of_periods, of_seeds):
    random, covered = np.random.default_rng(0), []
    for _ in range(600):
        table = of_periods * random.normal(size=(5, 1)) + of_seeds * random.normal(size=4)
        estimate = mean_over_periods(table + 0.3 * random.normal(size=(5, 4)))
        covered.append(estimate.low <= 0 <= estimate.high)
    assert 0.925 < np.mean(covered) < 0.995


def test_seeds_that_agree_do_not_hide_periods_that_disagree():
    ratios = np.array([0.938, 0.875, 1.011])
    ours = periods_by_seeds(np.tile(ratios[:, None], 50))
    change = change_over_periods(ours, pd.Series(1.0, pd.RangeIndex(3, name="period")))
    expected = np.expm1(stats.ttest_1samp(np.log(ratios), 0).confidence_interval())
    assert (change.low, change.high) == pytest.approx(tuple(expected))
    assert change.seed_share == pytest.approx(0)
    assert f"{change:+.0%}".endswith("3 test periods and 50 seeds)")


def test_a_period_that_lacks_a_seed_is_left_out():
    table = [[1, 2], [2, 4], [3, 3], [50, np.nan]]
    assert mean_over_periods(table) == mean_over_periods(table[:3])
    assert mean_over_periods(table[2:]).below(100) is None


def test_a_data_set_counts_once_however_many_rows_it_has():
    ratios = {("a", seed): 0.5 for seed in range(40)}
    ratios |= {(name, 0): x for name, x in zip("bcde", [1.0, 1.1, 0.9, 1.2], strict=True)}
    ours = pd.Series(ratios)
    expected = paired_change([0.5, 1.0, 1.1, 0.9, 1.2], 1, "data sets")
    assert f"{change_over_datasets(ours, ours * 0 + 1):.6f}" == f"{expected:.6f}"
