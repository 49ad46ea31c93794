"""The forecast that every other must beat."""

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast._runtime.fallbacks import note_fallback
from cohortcast.base import Forecaster, parameters
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import repeat_season, with_seasonal_naive
from cohortcast.tags import Tags


@parameters
class SeasonalNaive(Forecaster):
    """Repeats the last season.

    A series that is shorter than a season repeats its last value.

    Parameters
    ----------
    season : int or None, default=None
        In steps. None follows the frequency, and 1 repeats the last value.

    Attributes
    ----------
    season_ : int
        The season that is repeated.

    Examples
    --------
    >>> model = SeasonalNaive(season=2).fit(np.array([[1.0, 5.0, 2.0, 6.0]]), h=3)
    >>> model.predict()["seasonal-naive"].tolist()
    [2.0, 6.0, 2.0]
    """

    name = "seasonal-naive"
    tags = Tags(cross_series=False)

    season: int | None = None

    def _fit(self, panel: Panel, h: int) -> None:
        given = self.season is not None
        self.season_ = check_count("season", self.season) if given else panel.calendar.season

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        short = panel.lengths - hidden.max() < self.season_
        note_fallback("are shorter than a season and repeat their last value", panel.ids[short])
        return repeat_season(panel, hidden, h, self.season_)


def note_runaways(ids: np.ndarray) -> None:
    note_fallback("had a runaway forecast, which was held within bounds", ids)


def patch_forecasts(
    forecasts: np.ndarray,
    clipped: np.ndarray,
    unusable: np.ndarray,
    panel: Panel,
    hidden: np.ndarray,
) -> np.ndarray:
    """Put seasonal naive in the `unusable` (series, windows), and report the `clipped`."""
    note_runaways(panel.ids[clipped & ~unusable.any(axis=1)])
    return with_seasonal_naive(forecasts, panel, hidden, "are too short for the lags", unusable)
