"""The Theta method (Assimakopoulos and Nikolopoulos, 2000), for all series at once.

Each series is seasonally adjusted and smoothed exponentially, and then drifts by half the slope of
its fitted line. Departures: the gain is the best of a grid, the line is fitted to at most the last
400 points, and seasonal indices are shrunk instead of tested (`linear/seasonality.py`).
"""

import numpy as np

from cohortcast._runtime.errors import check_choice, check_count
from cohortcast.base import Forecaster, parameters
from cohortcast.forecast.seasons import adjust, adjustable_season
from cohortcast.linear.classical.smoothing import smooth_ahead
from cohortcast.panel.panel import Panel
from cohortcast.tags import Tags


@parameters
class Theta(Forecaster):
    """Each series by itself. Its parameters come from the history that it is forecast from.

    Parameters
    ----------
    season : int or None, default=None
        In steps. None follows the data, and 1 turns the seasonal adjustment off.
    trend : {"drift", "damped"}, default="drift"
        "damped" puts a smoothed, damped trend (Gardner and McKenzie, 1985) in place of the drift.

    Attributes
    ----------
    season_ : int
        The season that is taken out.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales(n_shops=1, n_days=120)
    >>> Theta().fit(sales, h=7).predict().columns[-1]
    'theta'
    """

    name = "theta"
    tags = Tags(cross_series=False)

    season: int | None = None
    trend: str = "drift"

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("trend", self.trend, ("drift", "damped"))
        season = adjustable_season(panel) if self.season is None else self.season
        self.season_ = check_count("season", season)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        adjusted, pattern = adjust(panel, hidden, self.season_)
        damped = self.trend == "damped"
        forecasts = smooth_ahead(adjusted.values, adjusted.offsets, hidden, h, damped)
        return pattern.restore(forecasts, panel.lengths[:, None] - hidden)
