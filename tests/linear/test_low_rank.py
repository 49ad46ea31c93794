import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import Ridge

from cohortcast.linear.factors.low_rank import project, truncated_svd, weighted_ridge
from cohortcast.linear.factors.trmf import _ETA, Problem, alternate, extrapolate
from cohortcast.neural.windows import Windows


def test_the_truncated_svd_equals_numpys():
    rng = np.random.default_rng(0)
    matrix = rng.normal(size=(60, 3)) @ rng.normal(size=(3, 50)) + 0.1 * rng.normal(size=(60, 50))
    loadings, basis = truncated_svd(Windows.of_matrix(matrix), 3, rng)
    left, singular, right = np.linalg.svd(matrix)
    np.testing.assert_allclose(loadings @ basis, left[:, :3] * singular[:3] @ right[:3], atol=1e-6)


@given(st.integers(0, 999))
def test_weighted_ridge_equals_scikit_learns(seed):
    rng = np.random.default_rng(seed)
    design, targets, weights = (
        rng.normal(size=(12, 3)),
        rng.normal(size=(4, 12)),
        rng.random((4, 12)),
    )
    weights[2] = weights[0]
    expected = [
        Ridge(0.5, fit_intercept=False).fit(design, y, w).coef_
        for y, w in zip(targets, weights, strict=True)
    ]
    np.testing.assert_allclose(weighted_ridge(design, targets, weights, 0.5), expected, atol=1e-9)


def test_the_absolute_projection_ignores_a_spike_and_keeps_the_prior_without_data():
    rng = np.random.default_rng(0)
    loadings, basis = rng.normal(size=(40, 2)), rng.normal(size=(2, 3))
    values, observed = loadings @ basis, np.ones((40, 3), dtype=bool)
    values[0, 0], observed[:, 2] = 200, False
    given = loadings, values, observed, (np.full((2, 3), 0.5), np.ones(2)), 0.01
    np.testing.assert_allclose(project(*given, True)[:, :2], basis[:, :2], atol=0.01)
    np.testing.assert_allclose(project(*given, True)[:, 2], 0.5)
    assert np.abs(project(*given, False) - basis)[:, 0].max() > 0.1


def trmf_problem(seed):
    rng = np.random.default_rng(seed)
    observed = (rng.random((7, 20)) > 0.2) * 1.0
    problem = Problem(
        rng.normal(size=(7, 20)) * observed, observed, np.array([1, 4]), 0.3, 2.0, 0.5
    )
    return problem, rng.normal(size=(7, 2)), rng.normal(size=(2, 20)), rng.normal(size=(2, 2)) / 2


def test_the_trmf_objective_is_as_defined():
    problem, f, x, w = trmf_problem(0)
    surprises = x[:, 4:] - w[:, :1] * x[:, 3:-1] - w[:, 1:] * x[:, :-4]
    fit = np.sum((problem.values - f @ x)[problem.observed > 0] ** 2)
    penalties = 0.3 * np.sum(f**2) + 2 * _ETA * np.sum(x**2) + 0.5 * np.sum(w**2)
    assert problem.objective(f, x, w) == pytest.approx(fit + 2 * np.sum(surprises**2) + penalties)


@pytest.mark.parametrize("block", range(3))
def test_each_trmf_solve_zeroes_the_gradient_of_its_block(block):
    problem, f, x, w = trmf_problem(1)
    solved = x
    for _ in range(20):
        solved = problem.solve_basis(f, solved, w)
    blocks = [f, x, w]
    best = [problem.solve_loadings(x), solved, problem.solve_coefficients(x)][block]
    direction = np.random.default_rng(2).normal(size=best.shape)
    ahead, behind = (
        problem.objective(*blocks[:block], best + side * direction, *blocks[block + 1 :])
        for side in (1, -1)
    )
    assert ahead == pytest.approx(behind, rel=1e-6)


@given(st.integers(0, 999))
def test_the_trmf_objective_never_rises(seed):
    problem, _, basis, _ = trmf_problem(seed)
    assert (np.diff(alternate(problem, basis, 8)[3]) <= 1e-9).all()


def test_the_basis_follows_its_autoregression():
    future = extrapolate(np.array([[[1.0, 1.0]]]), np.ones((1, 2)), np.array([1, 2]), 4)
    assert future.tolist() == [[[2, 3, 5, 8]]]
