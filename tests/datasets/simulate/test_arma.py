import numpy as np
import pytest
from statsmodels.tsa.arima_process import arma_acovf

from cohortcast import InputError
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma, simulate_arma_groups


@pytest.mark.parametrize(("ar", "ma"), [([0.95], []), ([], [0.75]), ([1.5, -0.75], [0.4])])
def test_the_first_points_already_have_the_stationary_covariances(ar, ma):
    values = simulate_arma(20_000, 3, ar=ar, ma=ma, variance=4.0)
    expected = arma_acovf(np.r_[1, -np.array(ar)], np.r_[1, ma], nobs=3, sigma2=4.0)
    np.testing.assert_allclose(np.cov(values.T)[0], expected, atol=0.04 * expected[0])


def test_each_series_may_have_its_own_process():
    values = simulate_arma(2, 20_000, ar=[[0.8], [-0.5]], variance=np.array([1.0, 9.0]))
    noise = values[:, 1:] - np.array([[0.8], [-0.5]]) * values[:, :-1]
    np.testing.assert_allclose(noise.var(axis=1), [1, 9], rtol=0.05)


def test_groups_are_padded_labelled_and_repeatable():
    groups = [ARMAGroup(count=2, length=5), ARMAGroup(count=1, length=3, ar=[0.5], label=0)]
    values, labels = simulate_arma_groups([*groups, ARMAGroup(count=1, length=4)], seed=3)
    assert list(np.isfinite(values).sum(axis=1)) == [5, 5, 3, 4]
    assert list(labels) == [0, 0, 0, 2]
    np.testing.assert_array_equal(simulate_arma_groups(groups, seed=3)[0], values[:3])


def test_misuse_is_explained():
    with pytest.raises(InputError, match="not stationary"):
        simulate_arma(1, 10, ar=[1.0])
    with pytest.raises(InputError, match="each of the 3 series"):
        simulate_arma(3, 10, ar=[[0.1], [0.2]])
    assert simulate_arma(1, 10, ar=[1.0], burn_in=0).shape == (1, 10)
