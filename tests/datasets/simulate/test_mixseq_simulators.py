import numpy as np
import pytest

from cohortcast.datasets.simulate.gaussian_process import simulate_gaussian_processes
from cohortcast.datasets.simulate.perturbed_networks import simulate_perturbed_networks
from cohortcast.datasets.simulate.shops import simulate_shops
from cohortcast.neural.backend import build, weights_of
from cohortcast.neural.recurrent import Recurrent


def test_gaussian_processes_have_their_covariance():
    values, labels = simulate_gaussian_processes(4000, 6, length_scales=[1, 5], level=3, noise=0.5)
    assert values.mean() == pytest.approx(3, abs=0.05)
    for label, scale in enumerate([1, 5]):
        expected = np.exp(-((np.arange(6) / scale) ** 2) / 2) + 0.25 * np.eye(6)[0]
        np.testing.assert_allclose(np.cov(values[labels == label].T)[0], expected, atol=0.08)


@pytest.mark.parametrize("variance", [0.0, 0.3])
def test_cohorts_differ_only_if_the_network_is_perturbed(variance):
    network = build(lambda: Recurrent(1, 2, 4, 1, 5), np.random.default_rng(0))
    before = weights_of(network)
    values, labels = simulate_perturbed_networks(network, 300, 30, n_cohorts=3, variance=variance)
    assert values.shape == (900, 30)
    assert (np.ptp([values[labels == label].mean() for label in range(3)]) > 0.05) == (variance > 0)
    np.testing.assert_equal(weights_of(network), before)


def test_only_the_first_kind_of_shop_closes_on_sundays():
    panel, kinds = simulate_shops(6, 28)
    closed = panel.to_frame().query("y == 0")
    assert set(closed["ds"].dt.day_name()) == {"Sunday"}
    assert set(closed["unique_id"]) == set(panel.ids[kinds == 0])
