import numpy as np
import pytest
from scipy.linalg import solve_toeplitz
from statsmodels.tsa.stattools import acovf

import cohortcast as cc
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma, simulate_arma_groups
from cohortcast.forecast import ARMM
from tests.samples import daily_frame

GROUPS = [
    ARMAGroup(count=30, length=500, ar=[0.7]),
    ARMAGroup(count=20, length=400, ar=[0.1, -0.2, 0.5], variance=9.0),
    ARMAGroup(count=10, length=400),
]
VALUES = 100 + simulate_arma_groups(GROUPS)[0]


def test_one_group_equals_pooled_yule_walker():
    series = [row[np.isfinite(row)] for row in VALUES]
    pooled = sum(len(row) * acovf(row, nlag=4) for row in series)
    model = ARMM(n_clusters=1, lags=4, normalize=False).fit(VALUES)
    np.testing.assert_allclose(model.coef_, [solve_toeplitz(pooled[:4], pooled[1:])])


@pytest.mark.parametrize("normalize", [False, True])
def test_intervals_of_coefficients_cover_on_long_series(normalize):
    truth, covered = np.array([0.6, -0.05]), []
    for seed in range(300):
        values = simulate_arma(20, 2000, ar=truth, variance=np.linspace(1, 9, 20), seed=seed)
        table = ARMM(n_clusters=1, lags=2, normalize=normalize).fit(values).coefficients(95)
        covered.append((table["lo"] <= truth) & (truth <= table["hi"]))
    assert 0.92 <= np.mean(covered) <= 0.98


def test_each_cohort_keeps_the_lags_of_its_process():
    model = ARMM(n_clusters=3, lags=6, lag_criterion="bic").fit(VALUES)
    table = model.coefficients()
    assert list(model.orders_) == [1, 3, 0]
    assert table[["cohort", "n_series", "lag"]].to_numpy().tolist() == [
        [0, 30, 1],
        *([1, 20, lag] for lag in (1, 2, 3)),
    ]
    np.testing.assert_allclose(table["coefficient"], [0.7, 0.1, -0.2, 0.5], atol=0.03)
    by_aic = ARMM(n_clusters=3, lags=6, lag_criterion="aic").fit(VALUES)
    assert (by_aic.orders_ >= model.orders_).all()


def test_forecasts_follow_equation_9_about_each_mean():
    model = ARMM(n_clusters=3, lags=[1, 3]).fit(VALUES)
    forecasts = model.predict(5)["armm"].to_numpy().reshape(-1, 5)
    for row, label, forecast in zip(VALUES, model.clusterer_.labels_, forecasts, strict=True):
        path = list(row[np.isfinite(row)] - np.nanmean(row))
        for _ in range(5):
            path.append(model.coef_[label] @ [path[-1], path[-3]])
        np.testing.assert_allclose(forecast, np.nanmean(row) + path[-5:])


def test_owners_share_only_autocovariances_and_get_the_same_forecasts(tmp_path):
    frame, model = daily_frame(count=8, ragged=True), ARMM(n_clusters=2, lags=7)
    owners = [frame[frame["unique_id"] < "s3"], frame[frame["unique_id"] >= "s3"]]
    shared = [model.autocovariances(own) for own in owners]
    model.fit_autocovariances(*map(np.concatenate, zip(*shared, strict=True)))
    model.save(tmp_path / "model")
    model, direct = cc.load(tmp_path / "model"), ARMM(n_clusters=2, lags=7).fit(frame)
    assert model.coefficients().equals(direct.coefficients())
    np.testing.assert_allclose(model.predict(3, owners[1])["armm"], direct.predict(3)["armm"][9:])
    with pytest.raises(cc.InputError, match="only autocovariances"):
        model.predict(3)


def test_without_series_the_intervals_are_those_of_normal_innovations():
    values = simulate_arma(600, 204, ar=[0.8], variance=np.geomspace(1, 1e4, 600))
    past, model = values[:, :200], ARMM(n_clusters=1, lags=1)
    bounds = model.fit_autocovariances(*model.autocovariances(past)).predict(4, past, level=[80])
    future = values[:, 200:].ravel()
    inside = (bounds["armm-lo-80"] <= future) & (future <= bounds["armm-hi-80"])
    np.testing.assert_allclose(inside.to_numpy().reshape(-1, 4).mean(axis=0), 0.8, atol=0.06)


def test_constant_and_very_long_series_give_no_nan():
    values = np.vstack([simulate_arma(2, 100_000, ar=[0.5]), np.full(100_000, 7.0)])
    model = ARMM(n_clusters=2, lags=3).fit(values)
    assert np.isfinite(model.coefficients().to_numpy()).all()
    assert list(model.predict(2)["armm"][-2:]) == [7.0, 7.0]
