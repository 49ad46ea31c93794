import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.metrics import adjusted_rand_score
from sklearn.tree import DecisionTreeRegressor

import cohortcast as cc
from cohortcast._runtime.parallel import use_executor
from cohortcast.cluster import CPAGM, cpagm
from cohortcast.datasets.simulate.ar_scenarios import SCENARIOS, simulate_ar_scenario
from tests.linear.oracles import iterate

VALUES, TRUTH = simulate_ar_scenario(1, 10, 150)
RECIPE = {"lags": 4, "loss": "squared", "scale": None}


def lagged(series, lags=4):
    return np.array([series[t - lags : t][::-1] for t in range(lags, len(series))]), series[lags:]


@pytest.mark.parametrize("scenario, lags", [(1, 4), (2, 12)])
def test_recovers_the_papers_processes_whatever_the_units(scenario, lags):
    values, truth = simulate_ar_scenario(scenario, 10, 300)
    units = np.random.default_rng(0).lognormal(0, 5, (30, 1))
    model = CPAGM(n_clusters=3, lags=lags).fit(values * units)
    assert adjusted_rand_score(truth, model.labels_) == 1
    found = model.models_[model.labels_[::10], :-1]
    np.testing.assert_allclose(found, SCENARIOS[scenario], atol=0.1)
    unseen, _ = simulate_ar_scenario(scenario, 10, 200, seed=1)
    np.testing.assert_array_equal(model.predict(unseen), model.labels_)


def test_the_recipe_ends_at_a_fixed_point_of_algorithm_1():
    model = CPAGM(n_clusters=3, **RECIPE).fit(VALUES)
    for cohort, fitted in enumerate(model.models_):
        features, targets = zip(*map(lagged, VALUES[model.labels_ == cohort]), strict=True)
        expected = np.linalg.lstsq(np.vstack(features), np.concatenate(targets))[0]
        np.testing.assert_allclose(fitted, [*expected, 0], atol=1e-6)
    pairs = map(lagged, VALUES)
    errors = np.array([np.abs(y - model.models_[:, :-1] @ x.T).mean(axis=1) for x, y in pairs])
    np.testing.assert_array_equal(model.labels_, errors.argmin(axis=1))
    assert model.objective_ == pytest.approx(errors.min(axis=1).mean())


def test_a_validation_period_is_forecast_and_not_fitted():
    model = CPAGM(n_clusters=3, validation=6, **RECIPE).fit(VALUES)
    paths = np.array([[iterate(x[:-6], range(1, 5), m, 6) for m in model.models_] for x in VALUES])
    errors = np.abs(VALUES[:, None, -6:] - paths).mean(axis=2)
    np.testing.assert_array_equal(model.labels_, errors.argmin(axis=1))
    one = CPAGM(n_clusters=1, validation=6, **RECIPE).fit(VALUES)
    head = CPAGM(n_clusters=1, **RECIPE).fit(VALUES[:, :-6])
    np.testing.assert_allclose(one.models_, head.models_)


@pytest.mark.parametrize("knob, settings", [("n_init", (1, 2, 6)), ("max_iter", (1, 2, 4, 30))])
def test_more_search_never_ends_worse(knob, settings):
    short = VALUES[:, :16]
    models = [CPAGM(n_clusters=3, lags=4).set_params(**{knob: n}).fit(short) for n in settings]
    objectives = [model.objective_ for model in models]
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] < objectives[0]


@pytest.mark.parametrize("processes", [1, 2, 3])
def test_auto_finds_the_number_of_processes(processes):
    values, truth = simulate_ar_scenario(2, 30, 200)
    model = CPAGM(n_clusters="auto", lags=12, n_init=2).fit(values[truth < processes])
    assert model.n_clusters_ == processes
    assert list(model.validation_errors_) == [1, 2, 3, 5, 8, 12]


def test_a_cohort_that_falls_empty_is_refilled(monkeypatch):
    emptied = []

    def watch(labels, misfit, count):
        emptied.append(len(set(labels)) < count)
        return refill(labels, misfit, count)

    refill = cpagm.refill_empty
    monkeypatch.setattr(cpagm, "refill_empty", watch)
    model = CPAGM(n_clusters=12, lags=4, n_init=1).fit(VALUES)
    assert any(emptied)
    assert set(model.labels_) == set(range(12))


def test_identical_series_share_one_cohort():
    model = CPAGM(n_clusters=3, lags=2).fit(np.tile(VALUES[0], (3, 1)))
    assert model.labels_.tolist() == [0, 0, 0]
    assert model.n_clusters_ == len(model.models_) == 1


def test_short_series_join_the_largest_cohort():
    values = VALUES[:16].copy()
    values[15, 4:] = np.nan
    with pytest.warns(cc.FallbackWarning, match="1 series are too short for the lags.*'15'"):
        model = CPAGM(n_clusters=2, lags=4).fit(values)
    assert model.labels_[15] == model.labels_[0] != model.labels_[10]
    np.testing.assert_array_equal(model.predict(values), model.labels_)


def test_a_large_panel_is_fitted_on_a_sample_and_assigned_in_pieces(monkeypatch):
    values, truth = simulate_ar_scenario(1, 200, 200)
    monkeypatch.setattr(cpagm, "_SAMPLE_POINTS", 1)
    whole = CPAGM(n_clusters=3, lags=4).fit(values)
    monkeypatch.setattr(cpagm, "_PIECE_POINTS", 30_000)
    sent = []

    def executor(step, work, pieces):
        sent.extend(piece.values.size for piece in pieces if step != "cluster")
        return [work(piece) for piece in pieces]

    with use_executor(executor):
        model = CPAGM(n_clusters=3, lags=4).fit(values)
    assert sent == [30_000] * 4
    assert len(model._sample(np.full(600, 200))) == 150
    np.testing.assert_array_equal(model.labels_, whole.labels_)
    assert adjusted_rand_score(truth, model.labels_) == 1


@pytest.mark.parametrize("validation", [0, 5])
def test_a_linear_regressor_gives_the_cohorts_of_the_gram_path(validation):
    shared = {"n_clusters": 3, "validation": validation, "intercept": True, "n_init": 2, **RECIPE}
    model = CPAGM(regressor=LinearRegression(), **shared).fit(VALUES)
    expected = CPAGM(**shared).fit(VALUES)
    np.testing.assert_array_equal(model.labels_, expected.labels_)
    assert model.objective_ == pytest.approx(expected.objective_)


def test_a_tree_separates_maps_that_no_linear_model_can():
    values = np.random.default_rng(0).uniform(-1, 1, (12, 200))
    sign = np.repeat([1, -1], 6)
    for t in range(1, 200):
        values[:, t] = sign * (0.9 - 1.8 * np.abs(values[:, t - 1]).clip(max=1)) + values[:, t] / 20
    tree = DecisionTreeRegressor(max_depth=4)
    model = cc.make_forecaster("cpagm", n_clusters=2, lags=1, regressor=tree).fit(values[:, :-1], 1)
    assert adjusted_rand_score(sign, model.clusterer_.labels_) == 1
    assert np.abs(model.predict()["cpagm"] - values[:, -1]).mean() < 0.1
    assert not hasattr(tree, "tree_")


def test_a_regressor_copes_with_series_that_are_all_too_short():
    model = cc.make_forecaster("cpagm", lags=5, regressor=LinearRegression()).fit(VALUES[:3, :4])
    np.testing.assert_array_equal(model.predict(1)["cpagm"], VALUES[:3, 3])


@pytest.mark.parametrize(
    "setting, message",
    [
        ({"loss": "absolut"}, "Did you mean 'absolute'"),
        ({"n_clusters": "many"}, "n_clusters must be a whole number"),
        ({"validation": -1}, "validation must be a whole number"),
        ({"n_init": 0}, "n_init must be a whole number"),
        ({"regressor": "forest"}, "must be a scikit-learn regressor"),
    ],
)
def test_bad_settings_are_explained(setting, message):
    with pytest.raises(cc.InputError, match=message):
        CPAGM(**setting).fit(VALUES)
