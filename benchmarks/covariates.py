"""`auto` with covariates: beside mlforecast's LightGBM on Rossmann, and at ten times the size."""

import warnings
from collections.abc import Iterator
from time import perf_counter

import numpy as np
import pandas as pd

import cohortcast as cc
from benchmarks.measure import Finding, timed
from cohortcast.datasets.store import stored_names
from cohortcast.linear.scaling import scales_of
from cohortcast.panel.lags import usual_lags
from cohortcast.panel.panel import Panel, ranges
from cohortcast.panel.windows import window_values

NAME, H = "rossmann-covariates", 48
SIZES, LENGTH, COLUMNS = (2_000, 20_000), 200, 8


def race(method: str) -> dict[str, float]:
    panel = cc.datasets.load(NAME).panel
    truth, history = window_values(panel, np.array([H]), H).ravel(), panel.drop_last(H)
    began = perf_counter()
    if method == "auto":
        forecast = cc.make_forecaster("auto").fit(history, H).predict()["auto"].to_numpy()
    else:
        forecast = _by_mlforecast(history)
    wape = np.nansum(np.abs(forecast - truth)) / np.nansum(np.abs(truth))
    return {"seconds": perf_counter() - began, "wape": wape}


def _by_mlforecast(history: Panel) -> np.ndarray:
    """As the peer of `auto-peers`, with the known and static columns. It can read no past ones."""
    from lightgbm import LGBMRegressor
    from mlforecast import MLForecast

    given, (centre, spread) = history.covariates, scales_of(history, "standard")
    assert given is not None
    known, static = given.where("known"), [f"static{j}" for j in range(len(given.static))]

    def frame(firsts: np.ndarray, counts: np.ndarray) -> pd.DataFrame:
        series, steps = np.arange(len(history)).repeat(counts), ranges(firsts, counts)
        columns = {
            f"known{j}": cells for j, cells in enumerate(given.at(series, steps)[:, known].T)
        }
        times = history.calendar.times(steps * history.calendar.stride)
        return pd.DataFrame({"unique_id": series, "ds": times, **columns})

    past = frame(history.first_steps, history.lengths)
    past["y"] = (history.values - centre[past["unique_id"]]) / spread[past["unique_id"]]
    past[static] = given.constants[past["unique_id"]]
    trees = LGBMRegressor(objective="l1", n_estimators=300, num_leaves=63, verbose=-1)
    dates = ["dayofweek", "day", "month"]
    engine = MLForecast(trees, "D", usual_lags(history.calendar), date_features=dates)
    warnings.filterwarnings("ignore", "Found null values")  # LightGBM takes them as missing.
    engine.fit(past, static_features=static, dropna=False)
    plan = frame(history.last_steps + 1, np.full(len(history), H))
    forecast = engine.predict(H, X_df=plan).iloc[:, -1].to_numpy()
    return centre.repeat(H) + spread.repeat(H) * forecast


def simulated(series: int) -> None:
    rng, names = np.random.default_rng(0), [f"x{j}" for j in range(COLUMNS)]
    inputs = rng.standard_normal((series * LENGTH, COLUMNS), dtype=np.float32)
    frame = pd.DataFrame(inputs, columns=names).assign(
        unique_id=np.arange(series).repeat(LENGTH),
        ds=np.tile(np.arange(LENGTH), series),
        y=100 + 5 * inputs[:, 0] + rng.standard_normal(len(inputs)),
    )
    history = cc.as_panel(frame, known=names).drop_last(12)
    cc.make_forecaster("auto").fit(history, 12).predict()


def run() -> Iterator[Finding]:
    idle = [timed(simulated, 20).peak_mb for _ in range(2)][-1]  # The first compiles the loops.
    if NAME in stored_names():
        ours, peer = (timed(race, method).result for method in ("auto", "mlforecast"))
        work = "auto on Rossmann with its covariates, against LightGBM"
        fast, better = 2 * ours["seconds"] <= peer["seconds"], ours["wape"] < peer["wape"]
        yield Finding(work, "seconds", ours["seconds"], peer["seconds"], "half the time", fast)
        yield Finding(work, "WAPE", ours["wape"], peer["wape"], "lower", bool(better))
    else:
        yield Finding(f"auto on {NAME}", "not run: `cohortcast data fetch` it first", None)
    few, many = (timed(simulated, series).peak_mb - idle for series in SIZES)
    work = f"auto with {COLUMNS} known columns, {SIZES[1]:,} against {SIZES[0]:,} × {LENGTH}"
    yield Finding(work, "MB", many, few, "at most 11 times", many <= 11 * few)
