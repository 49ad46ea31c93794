"""The features of an error's size, and the regression on them."""

import numpy as np
from sklearn.linear_model import GammaRegressor

from cohortcast.linear.direct.volatility import ABOVE, BELOW, volatility_features
from cohortcast.linear.sizes import fit_sizes


def test_the_weights_are_those_of_a_penalised_gamma_regression():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(2000, 3))
    sizes = np.exp(features @ [0.5, -0.3, 0] + 1) * rng.gamma(8, 1 / 8, 2000)
    oracle = GammaRegressor(alpha=300 / 2000, tol=1e-10).fit(features, sizes)
    weights = fit_sizes(features, sizes, np.zeros(3), 300)
    np.testing.assert_allclose(weights, [*oracle.coef_, oracle.intercept_], atol=1e-3)


def test_a_wild_error_hardly_moves_the_weights():
    rng = np.random.default_rng(1)
    features = rng.normal(size=(1000, 2))
    sizes = np.exp(features[:, 0]) * rng.exponential(size=1000)
    clean = fit_sizes(features, sizes, np.zeros(2), 10)
    sizes[0] = 1e9
    np.testing.assert_allclose(fit_sizes(features, sizes, np.zeros(2), 10), clean, atol=0.02)


def test_the_features_read_only_the_history_before_their_window():
    rng = np.random.default_rng(2)
    values, points = rng.normal(10, 2, 70), rng.normal(10, 1, (1, 1, 5))
    x, point = values[:60], points[0, 0, 2]
    values[60:] = np.nan
    features = volatility_features(values, np.array([0, 70]), np.array([10]), points, (4, 12))[
        0, 0, 2
    ]
    assert np.isfinite(features).all()
    changes = [np.abs(x[lag:] - x[:-lag])[-24:].mean() for lag in (1, 4, 5)]
    np.testing.assert_allclose(features[:3], changes, rtol=1e-5)
    earlier = [x[-24:], x[58::-4][:8], x[50::-12]]
    above = [np.maximum(own - point, 0).mean() for own in earlier]
    below = [np.maximum(point - own, 0).mean() for own in earlier]
    np.testing.assert_allclose([features[ABOVE], features[BELOW]], [above, below], rtol=1e-5)
