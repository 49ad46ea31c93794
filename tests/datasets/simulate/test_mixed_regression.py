import numpy as np
import pytest
from scipy.spatial.distance import pdist

import cohortcast as cc
from cohortcast.datasets.simulate.mixed_regression import simulate_mixed_regression


def simulate(samples):
    return simulate_mixed_regression(
        4, 3, samples, dimension=2, separation=1.5, nu=0.0, tau=0.4, sigma=0.2, seed=0
    )


def test_the_draw_meets_the_papers_assumptions():
    data, labels = simulate(500)
    assert list(np.bincount(labels)) == [3] * 4
    design = np.hstack(list(data.covariates[labels == 1]))
    np.testing.assert_allclose(design.T @ design / 500, np.eye(6), atol=1e-12)
    np.testing.assert_array_equal(data.coefficients.any(axis=2), labels[:, None] == labels)
    centres = np.unique(data.coefficients[np.arange(12), np.arange(12)], axis=0)
    assert pdist(centres).min() == pytest.approx(1.5)
    noise = data.targets - np.einsum("ijd,jtd->it", data.coefficients, data.covariates)
    assert noise.std() == pytest.approx(0.2, rel=0.05)


def test_too_few_samples_for_isotropy_are_refused():
    with pytest.raises(cc.InputError, match="needs 6 samples"):
        simulate(5)
