import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge

from cohortcast.linear.ar.autoregression import fit_groups, fit_local, one_step_errors, sweeper
from cohortcast.linear.ar.gram import group_grams
from tests.linear.oracles import least_absolute_sum, random_rows, table_of

LAGS = st.sets(st.integers(1, 12), min_size=1, max_size=7)


def fit_pooled(rows, loss, penalty, intercept):
    labels = np.zeros(len(rows), dtype=np.int64)
    grams = group_grams(rows, labels, 1)
    return fit_groups(rows, labels, grams, loss, penalty, intercept)[0], grams[0, -2, -2]


@given(LAGS, st.sampled_from([0.0, 1e-3, 1.0]), st.booleans())
def test_squared_loss_is_ridge_regression(lags, penalty, intercept):
    rows = random_rows([60, 5, 45], lags, gap_share=0.1)
    table = table_of(rows)
    features = table[:, :-2]
    alpha = penalty * (features**2).sum(axis=0).mean()
    oracle = Ridge(alpha, fit_intercept=intercept, solver="svd").fit(features, table[:, -1])
    coefficients, count = fit_pooled(rows, "squared", penalty, intercept)
    np.testing.assert_allclose(coefficients, [*oracle.coef_, oracle.intercept_], atol=1e-6)
    assert count == len(table)


@pytest.mark.parametrize("intercept", [False, True])
@pytest.mark.parametrize("lags", [[1], [1, 2, 3, 4, 7]])
def test_absolute_loss_nears_the_optimum_of_the_linear_programme(lags, intercept):
    rows = random_rows([700, 90], lags, gap_share=0.1)
    rows.values[::23] += 15  # Outliers, which pull least squares away.
    table = table_of(rows)
    optimum = least_absolute_sum(table[:, : len(lags) + intercept], table[:, -1])

    def excess(loss):
        fitted = table[:, :-1] @ fit_pooled(rows, loss, 0.0, intercept)[0]
        return np.abs(table[:, -1] - fitted).sum() / optimum - 1

    # ADMM stops early by design, and outliers among the lags make it swing about the optimum.
    assert -1e-9 < excess("absolute") < 5e-3 < excess("squared")


@pytest.mark.parametrize("loss, slack", [("squared", 1e-7), ("absolute", 1e-2)])
def test_local_fits_are_each_series_own(loss, slack):
    rows = random_rows([80] * 19 + [2], [1, 2, 5])
    coefficients, counts = fit_local(rows, loss, 0.0, True)
    assert counts.tolist() == [75] * 19 + [0]
    assert not coefficients[-1].any()
    for i in (0, 7, 18):
        features, targets = table_of(rows, [i])[:, :-1], table_of(rows, [i])[:, -1]
        misses = np.abs(targets - features @ coefficients[i])
        if loss == "squared":
            assert (misses**2).sum() < (1 + slack) * np.linalg.lstsq(features, targets)[1][0]
        else:
            assert misses.sum() < (1 + slack) * least_absolute_sum(features, targets)


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_collinear_lags_still_continue_a_line(loss, count):
    rows = random_rows([50] * count, range(1, 9))
    rows.values[:] = np.tile(np.linspace(1, 2, 50), count)
    table = table_of(rows, [0])
    fitted = table[:, :-1] @ fit_local(rows, loss, 0.0, True)[0][0]
    np.testing.assert_allclose(fitted, table[:, -1], atol=1e-4)


@given(LAGS)
def test_one_step_errors_are_mean_absolute_residuals(lags):
    rows = random_rows([600, 1, 40], lags, gap_share=0.2)
    models = np.random.default_rng(0).normal(size=(3, len(lags) + 1))
    errors = one_step_errors(rows, models)
    assert not errors[1].any()
    for i in (0, 2):
        table = table_of(rows, [i])
        expected = np.abs(table[:, -1:] - table[:, :-1] @ models.T).mean(axis=0)
        np.testing.assert_allclose(errors[i], expected)


def test_passes_over_parts_add_up_to_the_pass_over_all():
    rows, labels = random_rows([50, 70, 30, 60], [1, 3]), np.array([0, 1, 1, 0])
    state = np.full((2, 3, 1), 0.3), np.full((2, 1), 0.5), np.ones(2, dtype=bool)

    def two_passes(part):
        duals = np.zeros(rows.lengths[part].sum(), dtype=np.float32)
        sweep = sweeper(rows.take(part), labels[part], duals)
        return np.array([sweep(*state)[0], sweep(*state)[0]])

    whole = two_passes(slice(4))
    np.testing.assert_allclose(two_passes(slice(1)) + two_passes(slice(1, 4)), whole)
    assert not np.allclose(whole[0], whole[1])
