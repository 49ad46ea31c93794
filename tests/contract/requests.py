"""The data that the recorded models were fitted on, and the questions that they are asked.

The fixtures depend on every number here. Add cases; never change one.
"""

import numpy as np
import pandas as pd

import cohortcast as cc
from tests.samples import daily_frame

H = 7
ROLES = {"known": ["promo", "price"], "past": ["visits"], "static": ["size"], "holidays": "DE"}


def shops():
    """Eight shops over 420 days, with a covariate of every kind. They close on Sundays."""
    rng, dates = np.random.default_rng(0), pd.date_range("2023-01-02", periods=420)
    week, frames = np.array([1.2, 1, 1, 1, 1.3, 0.8, 0])[dates.dayofweek], []
    holiday = dates.strftime("%m%d").isin(["0501", "1003", "1225", "1226", "0101"])
    for i in range(8):
        promo, price = rng.random(420) < 0.2, rng.uniform(0.8, 1.2, 420).round(2)
        course = 50 * (i + 1) * week * 1.4**promo * price**-2 * (1 - 0.7 * holiday)
        sales = (course * rng.normal(1, 0.05, 420)).round()
        columns = {"y": sales, "promo": promo, "price": price, "visits": rng.poisson(sales + 9)}
        size = "large" if i > 3 else "small"
        frames.append(pd.DataFrame({"unique_id": f"s{i}", "ds": dates, "size": size, **columns}))
    return pd.concat(frames, ignore_index=True)


def mishaps():
    """Monthly series with a typo, a new level, a stop and a slump, among ordinary ones."""
    rng, months = np.random.default_rng(1), np.arange(72)
    values = 100 * (1 + 0.2 * np.sin(months * np.pi / 6)) * rng.normal(1, 0.04, (10, 72))
    values[0, -5] *= 100
    values[1, -9:] *= 3
    values[2, -10:] = 0
    values[3, -14:-11] *= 0.1
    return pd.DataFrame(values.T, pd.date_range("2018-01-01", periods=72, freq="MS"))


def _shops_until(days):
    frame = shops()
    day = frame.groupby("unique_id").cumcount()
    return frame[day < days], frame[day.between(days, days + H - 1)].drop(columns=["y", "visits"])


def fitting_data(case):
    if case == "shops":
        return cc.as_panel(_shops_until(406)[0], **ROLES)
    return mishaps()[:-2] if case == "mishaps" else daily_frame(count=4, length=36)


def answers_of(model, case):
    """Labels, or the forecast with its bounds, from newer data than the model has seen."""
    plan = {}
    if case == "shops":
        newer, plan["future"] = _shops_until(413)
    else:
        newer = mishaps() if case == "mishaps" else daily_frame(count=4, length=40)
    if isinstance(model, cc.Clusterer):
        return {"labels": model.predict(newer).tolist()}
    forecast = model.predict(history=newer, level=[80, 95], **plan)
    return forecast.drop(columns=["unique_id", "ds"]).to_dict("list")
