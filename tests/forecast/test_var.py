import numpy as np
import pytest
from sklearn.linear_model import LinearRegression, QuantileRegressor, Ridge
from sklearn.svm import LinearSVR
from statsmodels.tsa.api import VAR as OutsideVAR

import cohortcast as cc
from cohortcast.forecast import VAR, LocalAR
from cohortcast.linear.ar import alignment, svr
from cohortcast.linear.ar.vector import fit_vector, vector_gram

pytestmark = pytest.mark.filterwarnings("ignore::cohortcast.DataWarning")

LAGS = [1, 2, 5]


def chain(length=400, seed=0):
    """Three series with heavy-tailed shocks. Each follows the one before, a step later."""
    values = np.random.default_rng(seed).standard_t(3, (3, length))
    transition = np.array([[0.5, 0, 0], [0.9, 0.2, 0], [0, -0.9, 0.1]])
    for t in range(1, length):
        values[:, t] += transition @ values[:, t - 1]
    return values + np.array([[10.0], [-5.0], [0.0]])


def design(values, lags=LAGS):
    steps = range(max(lags), values.shape[1])
    features = [[values[j, t - lag] for lag in lags for j in range(len(values))] for t in steps]
    return np.array(features), values[:, max(lags) :].T


def joint(model):
    [block] = model.blocks_
    return block["coef"]


def forecasts(model, h, history=None):
    return model.predict(h, history=history)[model.name].to_numpy().reshape(-1, h)


@pytest.mark.parametrize("scale", [None, "standard", "mean"])
def test_least_squares_forecasts_are_those_of_statsmodels(scale):
    values = chain() * np.array([[1.0], [30.0], [0.1]])
    model = VAR(lags=3, loss="squared", penalty=0, scale=scale).fit(values)
    expected = OutsideVAR(values.T).fit(3).forecast(values.T[-3:], 8).T
    np.testing.assert_allclose(forecasts(model, 8), expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("intercept", [True, False])
def test_the_penalty_is_a_ridge_around_the_local_autoregressions(intercept):
    values = chain()
    model = VAR(lags=LAGS, loss="squared", penalty=0.2, scale=None, intercept=intercept).fit(values)
    features, targets = design(values)
    for i in range(3):
        prior = np.zeros(9)
        prior[i::3] = model.coef_[i, :-1]
        ridge = Ridge(0.2 * (features**2).sum() / 9, fit_intercept=intercept)
        ridge.fit(features, targets[:, i] - features @ prior)
        expected = [*(ridge.coef_ + prior), ridge.intercept_]
        np.testing.assert_allclose(joint(model)[i], expected, atol=1e-6)


@pytest.mark.parametrize("penalty", [0, 1e-5], ids=["double precision", "single precision"])
def test_absolute_loss_reaches_the_optimum_of_a_linear_program(penalty):
    values = chain()
    features, targets = design(values)

    def losses(coefficients):
        return np.abs(targets - features @ coefficients[:, :-1].T - coefficients[:, -1]).mean(
            axis=0
        )

    exact = [QuantileRegressor(alpha=0).fit(features, target) for target in targets.T]
    least = losses(np.array([[*fit.coef_, fit.intercept_] for fit in exact]))
    excess = losses(joint(VAR(lags=LAGS, penalty=penalty).fit(values))) / least - 1
    squared = losses(joint(VAR(lags=LAGS, penalty=0, loss="squared").fit(values))) / least - 1
    assert excess.max() < 3e-3 < squared.min()  # The estimator stops early.
    data = values, np.ones(values.shape, dtype=bool), np.array(LAGS)
    patient = fit_vector(
        *data, vector_gram(*data), np.zeros((3, 10)), "absolute", penalty, True, 2000, 1e-6
    )
    np.testing.assert_allclose(losses(patient), least, rtol=2e-5)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_svr_solver_is_linear_svr_on_the_standardised_lag_matrix():
    values = chain(200)
    values = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    model = VAR(lags=LAGS, solver="svr", penalty=10, epsilon=0.1).fit(values)
    features, targets = design(values)
    for ours, target in zip(joint(model), targets.T, strict=True):
        outside = LinearSVR(C=0.1, epsilon=0.1, random_state=0).fit(features, target)
        np.testing.assert_allclose(ours, [*outside.coef_, *outside.intercept_], atol=5e-3)


def test_the_svr_grid_is_searched_once_for_all_cohorts():
    values = np.concatenate([chain(80), chain(80, seed=1)])
    model = cc.make_forecaster("cluster-and-conquer", n_clusters=2, lags=1, solver="svr").fit(
        values
    )
    [(penalty, epsilon)] = {(var.penalty, var.epsilon) for var in model.forecasters_.values()}
    assert np.isclose(svr.GRID_C, 1 / penalty).any()
    assert epsilon in svr.GRID_EPSILON


def test_the_pull_is_weak_between_related_series_and_strong_between_strangers():
    strangers = np.random.default_rng(0).normal(size=(8, 400))
    assert VAR(lags=8).fit(strangers, h=1).blocks_[0]["penalty"] >= 3
    assert VAR(lags=2).fit(chain(), h=1).blocks_[0]["penalty"] < 1
    cv = cc.backtest([VAR(lags=2), LocalAR(lags=2)], chain(), h=1, n_windows=100)
    errors = cc.score(cv, ["mae"])["mae"]
    assert errors["var"] < 0.85 * errors["local-ar"]


def test_ragged_series_are_fitted_on_the_steps_they_share():
    values = chain()
    ragged = values.copy()
    ragged[0, :30], ragged[2, -7:] = np.nan, np.nan
    settings = {"lags": LAGS, "loss": "squared", "penalty": 0}
    shared = VAR(**settings).fit(values[:, 30:-7])
    np.testing.assert_allclose(joint(VAR(**settings).fit(ragged)), joint(shared), atol=1e-6)


def test_each_series_reads_its_neighbours_up_to_its_own_cutoff():
    values = chain()
    model = VAR(lags=LAGS, penalty=0).fit(values)
    ragged = values.copy()
    ragged[1, -1] = np.nan
    ours, sooner = forecasts(model, 3, ragged), forecasts(model, 3, values[:, :-1])
    np.testing.assert_allclose(ours[1], sooner[1])
    ragged[1, -1] = sooner[1, 0]
    np.testing.assert_allclose(ours[[0, 2]], forecasts(model, 3, ragged)[[0, 2]])


@pytest.mark.parametrize("gapped", [[1], [0, 1, 2]], ids=["one series", "all series"])
def test_a_filled_gap_is_read_as_a_lag_but_never_fitted_as_a_target(gapped):
    values = chain()
    values[gapped, 100:300:5] = np.nan
    features, _ = design(np.nan_to_num(values))
    model = VAR(lags=LAGS, loss="squared", penalty=0).fit(cc.as_panel(values, missing="zero"))
    for ours, target in zip(joint(model), design(values)[1].T, strict=True):
        outside = LinearRegression().fit(features[~np.isnan(target)], target[~np.isnan(target)])
        np.testing.assert_allclose(ours, [*outside.coef_, outside.intercept_], atol=1e-3)


def test_a_series_with_little_overlap_uses_its_own_past_and_says_so():
    values = np.concatenate([chain(), chain(seed=1)[:1]])
    values[:3, :100], values[3, 103:] = np.nan, np.nan
    model = VAR(lags=2).fit(values)
    assert list(model.blocks_[0]["members"]) == [0, 1, 2]
    with pytest.warns(cc.FallbackWarning, match="1 series overlap too little.*'3'"):
        ours = forecasts(model, 3)
    np.testing.assert_allclose(ours[3], forecasts(LocalAR(lags=2).fit(values), 3)[3])


def test_a_wide_panel_is_split_and_says_so(monkeypatch):
    monkeypatch.setattr(alignment, "MAX_FEATURES", 6)
    values = np.concatenate([chain(), chain(seed=1)])
    with pytest.warns(cc.FallbackWarning, match="split into several"):
        model = VAR(lags=2, loss="squared", penalty=0).fit(values)
    second = VAR(lags=2, loss="squared", penalty=0).fit(values[3:])
    np.testing.assert_allclose(forecasts(model, 4)[3:], forecasts(second, 4), atol=1e-6)
