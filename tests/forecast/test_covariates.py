"""Covariates, from a frame to the forecast and its explanation."""

from functools import cache

import holidays
import numpy as np
import pandas as pd
import pytest

import cohortcast as cc
from cohortcast.cluster import CPAGM
from cohortcast.forecast import Auto
from cohortcast.linear import effects

H = 14
ROLES = {"known": ["promo", "price"]}
LINEAR = ["direct", "boosted", "pooled-ar", "local-ar", "var", "cpagm"]


@cache
def shops(count=6, length=300, seed=0):
    """Promotions add 40%, and a price 10% higher takes off 17%. `course` has no noise."""
    rng, dates = np.random.default_rng(seed), pd.date_range("2023-01-02", periods=length)
    frames = []
    for i in range(count):
        promo, price = rng.random(length) < 0.2, (i + 1) * rng.uniform(0.8, 1.2, length)
        course = (
            50 * (i + 1) * (1 + 0.3 * (dates.dayofweek == 5)) * 1.4**promo * (price / (i + 1)) ** -2
        )
        columns = {"y": course * rng.normal(1, 0.04, length), "promo": promo, "price": price}
        frames.append(
            pd.DataFrame({"unique_id": f"s{i}", "ds": dates, "course": course, **columns})
        )
    return pd.concat(frames, ignore_index=True)


def split(frame, h=H):
    future = frame["ds"] > frame["ds"].unique()[-h - 1]
    return frame[~future], frame[future].reset_index(drop=True)


def miss(forecast, plan):
    return np.abs(forecast.iloc[:, 2] / plan["course"] - 1).mean()


@cache
def fitted():
    return Auto().fit(cc.as_panel(split(shops())[0], **ROLES), H)


@pytest.mark.parametrize("name", ["auto", *LINEAR])
def test_a_planted_effect_is_recovered(name, tmp_path):
    past, plan = split(shops())
    cc.make_forecaster(name).fit(cc.as_panel(past, **ROLES), H).save(tmp_path / "model")
    forecast = cc.load(tmp_path / "model").predict(future=plan, level=[80])
    assert miss(forecast, plan) < 0.04
    assert (forecast.iloc[:, 4] / forecast.iloc[:, 3]).mean() < 1.25


def test_two_plans_give_two_forecasts_and_the_effects_are_explained():
    plan = split(shops())[1]
    off, on = (fitted().predict(future=plan.assign(promo=state))["auto"] for state in (False, True))
    np.testing.assert_allclose(on / off, 1.4, rtol=0.03)
    text = fitted().explain()
    assert "association" in text
    assert any(f"promo: +{percent}%" in text for percent in (39, 40, 41))
    assert any(f"price higher by 10%: -{percent}%" in text for percent in (17, 18))


def test_a_plan_is_needed_and_may_come_with_the_history():
    with pytest.raises(cc.InputError, match=r"plan lacks 'promo' for series 's0' at 2023-10-15"):
        fitted().predict()
    past, plan = split(shops())
    one_sheet = pd.concat([past, plan.assign(y=np.nan)])
    pd.testing.assert_frame_equal(
        fitted().predict(history=one_sheet), fitted().predict(future=plan)
    )


@pytest.mark.parametrize("threads", ["1", "3"])
def test_each_series_gets_its_own_covariates_in_any_order(threads, monkeypatch):
    past, plan = split(shops())
    expected = fitted().predict(future=plan)
    monkeypatch.setenv("COHORTCAST_THREADS", threads)
    monkeypatch.setattr("cohortcast.covariates.effects._CELLS_AT_ONCE", 1000)
    model = Auto().fit(cc.as_panel(past.sample(frac=1, random_state=0), **ROLES), H)
    forecast = model.predict(future=plan.sample(frac=1, random_state=1))
    pd.testing.assert_frame_equal(forecast, expected, rtol=1e-4)


def test_ten_columns_of_noise_cost_at_most_two_percent():
    rng, errors = np.random.default_rng(1), []
    names = [f"noise{j}" for j in range(10)]
    frame = shops(12, 340)
    frame = frame.assign(**{name: rng.normal(size=len(frame)) for name in names})
    for known in (ROLES["known"], ROLES["known"] + names):
        cv = cc.backtest(["auto"], cc.as_panel(frame, known=known), H, 3)
        errors.append(cc.score(cv, ["wape"]).iloc[0, 0])
    assert errors[1] <= 1.02 * errors[0]


@pytest.mark.parametrize("name", ["auto", "boosted", "pooled-ar"])
def test_a_past_covariate_helps_and_is_never_read_after_the_cutoff(name):
    frame = shops(12, 300)
    visitors = np.random.default_rng(2).lognormal(0, 0.3, len(frame))
    frame = frame.assign(
        visitors=visitors, y=100 * np.roll(visitors, 3) * frame["y"] / frame["course"]
    )

    def backtest(frame):
        return cc.backtest([name], cc.as_panel(frame, past=["visitors"]), 2, 3)

    before = backtest(frame)
    assert cc.score(before, ["wape"]).iloc[0, 0] < 0.08
    late = frame["ds"] > frame["ds"].unique()[-5]
    after = backtest(frame.assign(visitors=frame["visitors"].mask(late, 50.0)))
    early = before["cutoff"] <= frame["ds"].unique()[-5]
    pd.testing.assert_frame_equal(after[early], before[early], check_exact=True)


def test_closings_categories_and_gaps():
    frame, rng = shops().copy(), np.random.default_rng(3)
    frame["open"] = rng.random(len(frame)) > 0.1
    frame["event"] = rng.choice(["none", "fair", "match"], len(frame), p=[0.8, 0.1, 0.1])
    lift = frame["open"] * frame["event"].map({"none": 1, "fair": 2, "match": 0.7})
    frame[["y", "course"]] = frame[["y", "course"]].mul(lift, axis=0)
    past, plan = split(frame)
    past = past.assign(price=past["price"].mask(rng.random(len(past)) < 0.03))
    model = Auto().fit(cc.as_panel(past, known=["promo", "price", "open", "event"]), H)
    forecast = model.predict(future=plan, level=[80])
    assert (forecast[~plan["open"]].iloc[:, 2:] == 0).all(axis=None)
    assert miss(forecast[plan["open"]], plan[plan["open"]]) < 0.05
    assert "open = 0: closed" in model.explain()
    unseen, usual = (
        model.predict(future=plan.assign(event=e))["auto"].sum() for e in ("new", "none")
    )
    assert unseen == pytest.approx(usual, rel=0.15)


def test_effects_that_add_are_found_in_series_around_zero():
    frame = shops().assign(course=lambda frame: 5.0 * frame["promo"] - 2)
    frame["y"] = frame["course"] + np.random.default_rng(4).normal(0, 0.3, len(frame))
    past, plan = split(frame)
    model = Auto().fit(cc.as_panel(past, known=["promo"]), H)
    np.testing.assert_allclose(model.predict(future=plan)["auto"], plan["course"], atol=0.4)
    assert "promo: +5" in model.explain() or "promo: +4.9" in model.explain()


@pytest.mark.parametrize("frequency", ["D", "6h", "W-MON", "MS"])
def test_holidays_move_with_easter_and_need_no_plan(frequency):
    first = {"MS": "2000", "W-MON": "2016"}.get(frequency, "2021")
    days = pd.date_range(first, "2024-04-30 23:00", freq="6h" if frequency == "6h" else "D")
    fridays = pd.to_datetime(
        holidays.DE(years=range(2000, 2025), language="en_US").get_named("Good Friday")
    )
    eves = pd.Series(days.normalize().isin(fridays - pd.Timedelta(days=1)), days)
    lift = {"MS": 30, "W-MON": 7}.get(frequency, 1)
    course = (100.0 + 100 * lift * eves).resample(frequency, label="left", closed="left").mean()
    values = course * np.random.default_rng(5).normal(1, 0.03, len(course))
    h = int((course.index >= "2024-03").sum())
    sales = cc.as_panel(values[:-h].to_frame("shop"), holidays="DE")
    forecast = Auto().fit(sales, h).predict()
    np.testing.assert_allclose(forecast["auto"], course[-h:], rtol=0.2)


def test_a_model_that_cannot_use_covariates_says_so_once():
    past, plan = split(shops())
    with pytest.warns(cc.DataWarning, match="theta cannot use 'promo'.*'price'") as caught:
        forecast = cc.make_forecaster("theta").fit(cc.as_panel(past, **ROLES), H).predict()
    assert len(caught) == 1
    assert len(forecast) == len(plan)


def test_responses_are_those_of_a_ridge_toward_the_shared_one():
    rng = np.random.default_rng(6)
    inputs, truth = rng.normal(size=(200, 80, 3)), rng.normal([1, 0, 0], [0.5, 0.3, 0], (200, 3))
    values = np.einsum("stq,sq->st", inputs, truth) + rng.normal(size=(200, 80))
    grams, cross = inputs.transpose(0, 2, 1) @ inputs, np.einsum("stq,st->sq", inputs, values)
    prior = effects.fit_prior(effects.Evidence(grams, cross))
    assert prior.mean == pytest.approx([1, 0, 0], abs=0.08)
    assert prior.mean[2] == 0
    assert np.sqrt(prior.variance) == pytest.approx([0.5, 0.3, 0], abs=0.06)
    # The same posterior, as least squares with a made-up row for each input.
    rows = np.vstack([inputs[0], np.diag(prior.variance**-0.5)])
    oracle = np.linalg.lstsq(rows, np.append(values[0], prior.mean * prior.variance**-0.5))[0]
    found = effects.responses(effects.Evidence(grams, cross), prior)[0]
    np.testing.assert_allclose(found, oracle, atol=1e-6)


@pytest.mark.parametrize("count", [2, "auto"])
def test_cpagm_groups_series_by_their_response(count, tmp_path):
    """All series have the same noise. Promotions raise the even ones, and lower the odd ones."""
    rng, dates = np.random.default_rng(4), pd.date_range("2023-01-02", periods=200)
    promo, raised = rng.random((30, 200)) < 0.2, np.arange(30) % 2 == 0
    values = (
        100 * np.where(raised, 1.2, 1 / 1.2)[:, None] ** promo * rng.normal(1, 0.05, promo.shape)
    )
    columns = {"ds": np.tile(dates, 30), "y": values.ravel(), "promo": promo.ravel()}
    frame = pd.DataFrame({"unique_id": np.arange(30).repeat(200), **columns})
    seen, new = frame[frame["unique_id"] < 24], frame[frame["unique_id"] >= 24]

    CPAGM(n_clusters=count, lags=2).fit(cc.as_panel(seen, known=["promo"])).save(tmp_path / "model")
    model = cc.load(tmp_path / "model")
    labels = np.concatenate([model.labels_, model.predict(new)])
    assert model.n_clusters_ == 2
    np.testing.assert_array_equal(labels == labels[0], raised)
    np.testing.assert_allclose(np.exp(model.responses_[labels[:2], 0]), [1.2, 1 / 1.2], rtol=0.02)
    blind = CPAGM(n_clusters=2, lags=2).fit_predict(cc.as_panel(seen[["unique_id", "ds", "y"]]))
    assert 0.2 < ((blind == blind[0]) == raised[:24]).mean() < 0.8
