import numpy as np
import pytest
from scipy.linalg import toeplitz
from statsmodels.regression import linear_model
from statsmodels.tsa.arima_process import arma_acovf
from statsmodels.tsa.stattools import acovf, pacf

from cohortcast.datasets.simulate.arma import simulate_arma
from cohortcast.linear.moments.yule_walker import (
    partial_autocorrelations,
    residual_variances,
    sandwich_errors,
    unexplained_by_order,
    yule_walker,
)

VALUES = simulate_arma(4, 80, ar=[0.6, -0.3], ma=[0.4], variance=np.arange(1.0, 5))
COVARIANCES = np.array([acovf(series, nlag=5) for series in VALUES])
LAGS = np.arange(1, 6)


@pytest.mark.parametrize("order", range(1, 6))
def test_equals_statsmodels(order):
    coefficients, unexplained = yule_walker(COVARIANCES, LAGS[:order])
    np.testing.assert_allclose(unexplained_by_order(COVARIANCES, LAGS)[:, order], unexplained)
    for row, series in enumerate(VALUES):
        expected, deviation = linear_model.yule_walker(
            series, order, method="mle", result_object=False
        )
        np.testing.assert_allclose(coefficients[row], expected)
        assert unexplained[row] * series.var() == pytest.approx(deviation**2)


def test_partial_autocorrelations_equal_statsmodels():
    expected = [pacf(series, 5, method="ywm")[1:] for series in VALUES]
    np.testing.assert_allclose(partial_autocorrelations(COVARIANCES), expected)


def test_lags_with_holes_recover_a_seasonal_process():
    covariances = arma_acovf([1, -0.3, 0, 0, -0.5], [1], nobs=5, sigma2=2.0)[None]
    coefficients, _ = yule_walker(covariances, np.array([1, 4]))
    np.testing.assert_allclose(coefficients, [[0.3, 0.5]])
    np.testing.assert_allclose(residual_variances(covariances, coefficients, np.array([1, 4])), 2)


def test_sandwich_errors_equal_the_theorem_written_out():
    lengths, memberships = np.array([80, 50, 200, 90]), np.array([1.0, 0.2, 0.7, 0.0])
    products = [n * toeplitz(row[:5]) for n, row in zip(lengths, COVARIANCES, strict=True)]
    terms = list(zip(memberships, 0.6 * COVARIANCES[:, 0], products, strict=True))
    bread = np.linalg.inv(sum(z * product for z, _, product in terms))
    meat = sum(z**2 * variance * product for z, variance, product in terms)
    found = sandwich_errors(COVARIANCES, lengths, memberships, 0.6, LAGS)
    np.testing.assert_allclose(found, np.sqrt(np.diag(bread @ meat @ bread)))
