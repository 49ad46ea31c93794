"""statsforecast and mlforecast as forecasters, so that one backtest scores them and `auto`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from cohortcast._runtime.imports import require
from cohortcast._runtime.parallel import free_cores
from cohortcast._runtime.progress import progress
from cohortcast.base import Forecaster
from cohortcast.linear.scaling import scales_of
from cohortcast.panel.lags import usual_lags
from cohortcast.panel.panel import Panel, ranges
from cohortcast.panel.time.calendar import DAY, Calendar

_POINTS_SEEN = 1_500


class Statistical(Forecaster):
    """AutoETS ("ets") or AutoTheta ("theta"), fitted to each series in each window.

    Data with two seasons gets MSTL in place of AutoETS.
    """

    name = "statsforecast"

    def __init__(self, *, model: str = "ets") -> None:
        self.model = model

    def _fit(self, panel: Panel, h: int) -> None:
        pass

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        library = require("statsforecast", "baselines")
        engine = library.StatsForecast([self._model(panel.calendar)], freq=1, n_jobs=free_cores())
        windows = []
        for count in progress(hidden, self.model):
            known = panel.drop_last(count).keep_last(_POINTS_SEEN)
            forecast = engine.forecast(df=_long_frame(known, known.values), h=h)
            windows.append(forecast.iloc[:, -1].to_numpy(np.float64).reshape(-1, h))
        return np.stack(windows, axis=1)

    def _model(self, calendar: Calendar) -> Any:
        models = require("statsforecast.models", "baselines")
        if self.model == "theta":
            return models.AutoTheta(season_length=calendar.season)
        if len(calendar.seasons) > 1:
            return models.MSTL(season_length=list(calendar.seasons))
        return models.AutoETS(season_length=calendar.season)


class LightGBM(Forecaster):
    """mlforecast's recursive LightGBM on standardised series, with the usual lags and the calendar.

    Yearly and quarterly series are differenced. All windows are forecast in one call.
    """

    name = "mlforecast"

    def __init__(self, *, n_trees: int = 300, random_state: int = 0) -> None:
        self.n_trees = n_trees
        self.random_state = random_state

    def _fit(self, panel: Panel, h: int) -> None:
        from lightgbm import LGBMRegressor

        library, calendar = require("mlforecast", "baselines"), panel.calendar
        slow = calendar.unit == "month" and calendar.stride > 1
        differences = require("mlforecast.target_transforms", "baselines").Differences([1])
        trees = LGBMRegressor(
            objective="l1",
            n_estimators=self.n_trees,
            num_leaves=63,
            n_jobs=free_cores(),
            random_state=self.random_state,
            verbose=-1,
        )
        self.lags_ = (
            list(range(1, max(4, 2 * calendar.season) + 1)) if slow else usual_lags(calendar)
        )
        self.scales_ = scales_of(panel, "standard")
        self.engine_ = library.MLForecast(
            trees,
            freq=1,
            lags=self.lags_,
            date_features=[_date_part(calendar, part) for part in _date_parts(calendar)],
            target_transforms=[differences] if slow else None,
        )
        self.engine_.fit(_long_frame(panel, _standardised(panel, self.scales_)))

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        known = (panel.lengths[:, None] - hidden).ravel()
        scales = [scale[panel.positions_in(self.ids_)] for scale in self.scales_]
        kept, series = (
            np.minimum(known, self.lags_[-1] + 2),
            np.arange(len(panel)).repeat(len(hidden)),
        )
        tails = {
            "unique_id": np.arange(len(kept)).repeat(kept),
            "ds": ranges(panel.first_steps[series] + known - kept, kept),
            "y": _standardised(panel, scales)[ranges(panel.offsets[series] + known - kept, kept)],
        }
        forecast = self.engine_.predict(h, new_df=pd.DataFrame(tails)).iloc[:, -1].to_numpy()
        centre, spread = (scale[:, None, None] for scale in scales)
        return centre + spread * forecast.reshape(len(panel), len(hidden), h)


def _standardised(panel: Panel, scales: Sequence[np.ndarray]) -> np.ndarray:
    centre, spread = (scale.repeat(panel.lengths) for scale in scales)
    return (panel.values - centre) / spread


class FittedOnAll(Forecaster):
    """Learns from all of `history`, whichever of its series it is then asked to forecast."""

    name = "fitted-on-all"

    def __init__(self, model: Forecaster, history: Panel) -> None:
        self.model = model
        self.history = history

    def _fit(self, panel: Panel, h: int) -> None:
        self.model_ = clone(self.model)._learn(self.history, h)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return self.model_._points(panel, hidden, h)

    def _distribution(
        self, panel: Panel, hidden: np.ndarray, h: int, probabilities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.model_._distribution(panel, hidden, h, probabilities)


def _long_frame(panel: Panel, values: np.ndarray) -> pd.DataFrame:
    """Times are whole steps, which suits every calendar."""
    series = np.arange(len(panel)).repeat(panel.lengths)
    steps = ranges(panel.first_steps, panel.lengths)
    return pd.DataFrame({"unique_id": series, "ds": steps, "y": values})


def _date_parts(calendar: Calendar) -> list[str]:
    if calendar.duration is None:
        return ["month"] if calendar.seasons else []
    return ["hour", "dayofweek"] if calendar.duration < DAY else ["dayofweek", "day", "month"]


def _date_part(calendar: Calendar, part: str) -> Callable[[Any], np.ndarray]:
    def feature(steps: Any) -> np.ndarray:
        return getattr(calendar.times(np.asarray(steps) * calendar.stride), part).to_numpy()

    feature.__name__ = part
    return feature
