import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.signal import lfilter
from scipy.special import logsumexp
from scipy.stats import norm

import cohortcast as cc
from cohortcast.cluster import MixARMA
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma, simulate_arma_groups
from cohortcast.evaluate import score_cohorts

GROUPS = [
    ARMAGroup(count=30, length=150, ar=[0.5], ma=[0.6]),
    ARMAGroup(count=20, length=120, ar=[-0.3], ma=[-0.5], variance=2.0),
]


def errors_of(series, model):
    """The errors of an ARMA(1, q), by SciPy's filter."""
    series = series[~np.isnan(series)]
    return lfilter([1], [1, *model[2:]], series[1:] - model[0] * series[:-1] - model[1])


def test_recovers_the_processes_and_places_new_series():
    values, truth = simulate_arma_groups(GROUPS)
    model = MixARMA(n_clusters=2, lags=1, scale=None).fit(values)
    assert score_cohorts(truth, model.labels_)["rand"] == 1
    order = model.labels_[[0, -1]]
    np.testing.assert_allclose(model.coef_[order], [[0.5, 0, 0.6], [-0.3, 0, -0.5]], atol=0.07)
    np.testing.assert_allclose(model.variances_[order], [1, 2], rtol=0.1)
    np.testing.assert_allclose(model.weights_[order], [0.6, 0.4], atol=1e-6)
    np.testing.assert_array_equal(
        model.predict(simulate_arma_groups(GROUPS, seed=1)[0]), order[truth]
    )


@pytest.mark.parametrize("ma_order", [0, 2])
def test_one_cohort_is_conditional_least_squares(ma_order):
    values = 3 + simulate_arma(5, 200, ar=[0.6], ma=[0.4, 0.3])
    model = MixARMA(n_clusters=1, lags=1, ma_order=ma_order, scale=None, tol=1e-10).fit(values)
    best = least_squares(
        lambda guess: np.concatenate([errors_of(series, guess) for series in values]),
        np.zeros(2 + ma_order),
        ftol=1e-12,
    )
    np.testing.assert_allclose(model.coef_[0], best.x, atol=1e-4)
    assert model.variances_[0] == pytest.approx(np.mean(best.fun**2))


@pytest.mark.parametrize("ma_order", [0, 1])
def test_likelihood_is_that_of_the_mixture(ma_order):
    values, _ = simulate_arma_groups(GROUPS)
    model = MixARMA(n_clusters=3, lags=1, ma_order=ma_order, scale=None).fit(values)
    cohorts = list(zip(model.coef_, np.sqrt(model.variances_), strict=True))
    densities = [[norm.logpdf(errors_of(y, m), 0, s).sum() for m, s in cohorts] for y in values]
    exact = logsumexp(densities, b=model.weights_, axis=1).mean()
    assert model.log_likelihood_ == pytest.approx(exact)


def test_likelihood_rises_with_each_iteration():
    values, _ = simulate_arma_groups(GROUPS)
    fits = [MixARMA(n_clusters=2, lags=1, n_init=1, max_iter=n).fit(values) for n in range(1, 7)]
    rises = np.diff([fit.log_likelihood_ for fit in fits])
    assert rises.min() > -1e-6
    assert rises.sum() > 1


def test_refuses_a_negative_order():
    with pytest.raises(cc.InputError, match="ma_order"):
        MixARMA(ma_order=-1).fit(np.ones((3, 9)))
