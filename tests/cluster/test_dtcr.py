import numpy as np
import pytest
import torch

from cohortcast.cluster import DTCR
from cohortcast.evaluate import score_cohorts
from cohortcast.neural.dtcr import dilated, fakes_of, relaxed_kmeans


def test_separates_shapes_and_places_new_series():
    rng, truth = np.random.default_rng(0), np.arange(30) % 2
    shapes = np.sin(np.arange(24) * np.array([[0.3], [1.5]]))[truth]
    model = DTCR(n_clusters=2, width=4, max_epochs=15).fit(shapes + rng.normal(0, 0.2, (30, 24)))
    assert score_cohorts(truth, model.labels_)["rand"] == 1
    np.testing.assert_array_equal(model.predict(50 * shapes + 9), model.labels_)
    assert model.loss_curves_["training"][-1] < model.loss_curves_["training"][0]


@pytest.mark.parametrize("dilation", [1, 4, 16])
def test_a_dilated_layer_runs_over_each_subsequence(dilation):
    layer = torch.nn.GRU(2, 3, batch_first=True)
    inputs = torch.tensor(np.random.default_rng(0).normal(size=(5, 10, 2)), dtype=torch.float32)
    outputs = dilated(layer, inputs, dilation)
    for first in range(min(dilation, 10)):
        torch.testing.assert_close(
            outputs[:, first::dilation], layer(inputs[:, first::dilation])[0]
        )


def test_the_kmeans_loss_is_the_tail_of_the_spectrum():
    codes = np.random.default_rng(0).normal(size=(12, 5))
    tail = np.linalg.eigvalsh(codes.T @ codes)[:-2].sum()
    assert relaxed_kmeans(torch.tensor(codes), 2).item() == pytest.approx(tail)


def test_a_fake_has_a_fifth_of_its_points_moved():
    values = np.arange(150.0).reshape(3, 50)
    fakes = fakes_of(values, np.random.default_rng(0))
    assert list((fakes != values).sum(axis=1)) == [10, 10, 10]
    np.testing.assert_array_equal(np.sort(fakes), values)
