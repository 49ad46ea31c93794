import numpy as np

from cohortcast.cluster import ARIMAKMeans
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.linear.classical.arima import coefficient_vectors


def test_an_ar_and_an_ma_process_with_the_same_coefficient_are_told_apart():
    groups = [ARMAGroup(count=3, length=300, ar=[0.7]), ARMAGroup(count=3, length=300, ma=[0.7])]
    values, truth = simulate_arma_groups(groups)
    model = ARIMAKMeans(n_clusters=2, order=(1, 0, 1)).fit(values)
    np.testing.assert_array_equal(model.labels_, truth)
    assert model.predict(simulate_arma_groups(groups, seed=1)[0][2:4]).tolist() == [0, 1]


def test_two_forms_of_one_process_get_one_vector():
    plain = {"ar": np.array([0.5]), "ma": np.zeros(0), "delta": np.zeros(0)}
    cancelling = {"ar": np.array([0.5]), "ma": np.array([-1.0]), "delta": np.array([1.0])}
    expected = [[0.5, 0, 0], [0.5, 0, 0], [0, 0, 0]]
    np.testing.assert_allclose(coefficient_vectors([plain, cancelling, None]), expected)
