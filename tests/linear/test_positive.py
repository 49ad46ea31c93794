import numpy as np
import pytest

from cohortcast.linear.positive import invert_positive, solve_positive


@pytest.mark.parametrize("count, size", [(1, 5), (16, 1), (33, 13), (70, 32), (3, 40), (2, 301)])
def test_solutions_and_inverses_multiply_back(count, size):
    rng = np.random.default_rng(size)
    root = rng.normal(size=(count, size, size + 5)) * rng.lognormal(size=(count, size, 1))
    left, right = root @ root.mT, rng.normal(size=(count, size, 3))
    np.testing.assert_allclose(left @ solve_positive(left, right), right, atol=1e-8)
    assert np.abs(left @ invert_positive(left) - np.eye(size)).max() < 1e-8


def test_a_matrix_just_short_of_definite_is_still_inverted():
    diagonal = np.append(np.ones(299), -1e-12)
    np.testing.assert_allclose(invert_positive(np.diag(diagonal)[None])[0], np.diag(1 / diagonal))
