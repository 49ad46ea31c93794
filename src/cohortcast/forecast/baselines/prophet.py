"""Prophet (Taylor and Letham, 2018), through its own package: one model per series and window."""

import logging
from functools import partial

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import check_choice
from cohortcast._runtime.imports import require
from cohortcast._runtime.parallel import in_threads
from cohortcast.base import Forecaster, parameters
from cohortcast.forecast.guards import within_bounds
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import with_seasonal_naive
from cohortcast.tags import Tags

_FEWEST_POINTS = 5
# Logistic growth is bounded this many ranges below and above the values so far.
_HEADROOM = 0.5


@parameters
class Prophet(Forecaster):
    """A piecewise trend plus Fourier seasons, which Prophet chooses from the dates.

    Prophet cannot take in new values without a fit, so each forecast fits again on the history it
    is given. Integer steps get a trend alone. Needs the extra `baselines`.

    Parameters
    ----------
    growth : {"linear", "logistic", "flat"}, default="linear"
        The shape of the trend.
    random_state : int or None, default=0
        The seed of the sample paths.

    Attributes
    ----------
    history_ : Panel
        The fitted data.

    Examples
    --------
    >>> import numpy as np
    >>> from cohortcast.forecast import Prophet
    >>> Prophet().fit(np.sqrt(np.arange(40))[None], h=3).predict().shape
    (3, 3)
    """

    name = "prophet"
    tags = Tags(cross_series=False, max_validation_windows=4)

    growth: str = "linear"
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("growth", self.growth, ("linear", "logistic", "flat"))
        _import_quietly()

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        _import_quietly()
        pairs = list(np.ndindex(len(panel), len(hidden)))
        results = in_threads(partial(self._one, panel, hidden, h), pairs, step="prophet")
        forecasts = np.reshape(results, (len(panel), len(hidden), h))
        reason = "are too short or too odd for Prophet"
        forecasts = with_seasonal_naive(forecasts, panel, hidden, reason)
        return within_bounds(forecasts, panel, hidden)

    def _one(self, panel: Panel, hidden: np.ndarray, h: int, pair: tuple[int, int]) -> np.ndarray:
        """One series' forecast for one window, or NaN if Prophet has none."""
        series = panel.take(np.array([pair[0]])).drop_last(hidden[pair[1]])
        known, values = series.values.size, series.values[series.observed]
        if len(values) < _FEWEST_POINTS:
            return np.full(h, np.nan)
        if np.ptp(values) == 0:
            return np.full(h, values[0])
        frame = pd.DataFrame({"ds": _dates(series, known + h)})
        if self.growth == "logistic":
            room = _HEADROOM * np.ptp(values)
            frame = frame.assign(floor=values.min() - room, cap=values.max() + room)
        seasons = False if series.calendar.unit == "integer" else "auto"
        model = require("prophet", "baselines").Prophet(
            growth=self.growth,
            uncertainty_samples=0,
            **{f"{cycle}_seasonality": seasons for cycle in ("daily", "weekly", "yearly")},
        )
        try:
            # Prophet's choice for short series, Newton's method, takes many times as long.
            model.fit(frame[:known][series.observed].assign(y=values), algorithm="LBFGS", seed=0)
        except RuntimeError:
            return np.full(h, np.nan)
        return model.predict(frame[known:])["yhat"].to_numpy()


def _dates(series: Panel, count: int) -> pd.DatetimeIndex:
    """The first `count` dates of one series, without a time zone. Integer steps become hours."""
    if series.calendar.unit == "integer":
        return pd.date_range("2000-01-01", periods=count, freq="h")
    return series.times_at(np.arange(count)[None]).tz_localize(None)


def _import_quietly() -> None:
    """Prophet and Stan log several lines for each fit, and one if Plotly is absent."""
    for name in ("cmdstanpy", "prophet", "prophet.plot", "prophet.models"):
        logging.getLogger(name).disabled = True
    require("prophet", "baselines")
