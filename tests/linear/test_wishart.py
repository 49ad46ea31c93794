import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz
from scipy.stats import wishart
from statsmodels.tsa.stattools import acovf

from cohortcast.datasets.simulate.arma import simulate_arma
from cohortcast.linear.moments.wishart import Scatters, Wisharts, log_determinants


def some_scatters(seed, lags, max_factor=None, count=6):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(100, 300, count)
    series = [simulate_arma(1, n, ar=[rng.uniform(-0.8, 0.8)], seed=rng)[0] for n in lengths]
    covariances = np.array([acovf(values, nlag=max(lags)) for values in series])
    return Scatters.of(covariances, lengths, np.array(lags), max_factor)


def matrix_of(covariances, lags):
    return toeplitz(covariances)[np.ix_([0, *lags], [0, *lags])]


@given(
    seed=st.integers(0, 1000),
    lags=st.sampled_from([[1], [1, 2, 3], [1, 2, 7]]),
    factors=st.sampled_from([(1.0, 1.0), (0.5, 1.7)]),
)
def test_the_density_equals_scipy(seed, lags, factors):
    scatters, groups = some_scatters(seed, lags), some_scatters(seed + 1, lags).covariances[:2]
    expected = [
        [
            wishart.logpdf(n * matrix_of(own, lags), factor * n, matrix_of(group, lags) / factor)
            for group, factor in zip(groups, factors, strict=True)
        ]
        for own, n in zip(scatters.covariances, scatters.lengths, strict=True)
    ]
    found = scatters.log_densities(Wisharts(groups, np.array(factors)))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("max_factor", [None, 1000.0])
def test_no_small_change_improves_the_m_step(max_factor):
    scatters, rng = some_scatters(0, [1, 2], max_factor), np.random.default_rng(0)
    memberships = rng.dirichlet([1, 1], len(scatters))
    best = scatters.maximise(memberships)

    def value(parameters):
        return (memberships * scatters.log_densities(parameters)).sum()

    for step in (0.999, 1.001):
        assert value(best._replace(covariances=best.covariances * step)) < value(best)
        if max_factor:
            assert value(best._replace(factors=best.factors * step)) < value(best)
    assert (best.factors == 1).all() == (max_factor is None)


def test_the_factor_stays_within_its_bounds():
    one = some_scatters(0, [1, 2], max_factor=2.0, count=1)
    assert one.maximise(np.ones((1, 1))).factors == [2.0]
    unlike = Scatters.of(np.array([[1.0, 0], [1e9, 0]]), np.array([10, 40]), np.array([1]), 2.0)
    assert unlike.maximise(np.ones((2, 1))).factors == [2 / 10]


def test_log_determinants_equal_numpy_and_mark_what_is_indefinite():
    covariances = some_scatters(0, [1, 2, 3], count=70).covariances
    expected = [np.linalg.slogdet(toeplitz(row))[1] for row in covariances]
    found = log_determinants(np.vstack([covariances, [1, 2, 0, 0]]), np.arange(1, 4))
    np.testing.assert_allclose(found, [*expected, np.nan])
