"""A seasonal baseline that one holiday or outage cannot throw."""

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast._runtime.fallbacks import note_fallback
from cohortcast.base import Forecaster, parameters
from cohortcast.panel.panel import Panel
from cohortcast.tags import Tags


@parameters
class SeasonalMedian(Forecaster):
    """The median of the same point of the season over the last `n_seasons` seasons.

    For daily data, that is the median of the same weekday over eight weeks. A shorter series uses
    the seasons that it has.

    Parameters
    ----------
    season : int or None, default=None
        In steps. None follows the frequency.
    n_seasons : int, default=8
        How many seasons the median is taken over.

    Attributes
    ----------
    season_ : int
        The season that is used.

    Examples
    --------
    >>> model = SeasonalMedian(season=2).fit(np.array([[1.0, 5.0, 2.0, 6.0, 90.0, 7.0]]), h=2)
    >>> model.predict()["seasonal-median"].tolist()
    [2.0, 6.0]
    """

    name = "seasonal-median"
    tags = Tags(cross_series=False)

    season: int | None = None
    n_seasons: int = 8

    def _fit(self, panel: Panel, h: int) -> None:
        check_count("n_seasons", self.n_seasons)
        given = self.season is not None
        self.season_ = check_count("season", self.season) if given else panel.calendar.season

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        short = panel.lengths - hidden.max() < self.season_
        note_fallback("are shorter than a season and use their recent median", panel.ids[short])
        profiles = [self._profile(panel, count, min(h, self.season_)) for count in hidden]
        return np.stack(profiles, axis=1)[:, :, np.arange(h) % self.season_]

    def _profile(self, panel: Panel, hidden: int, steps: int) -> np.ndarray:
        """(series, steps) medians for the first steps of the next season."""
        firsts, stops = panel.offsets[:-1, None, None], panel.offsets[1:, None, None] - hidden
        period = np.where(stops - firsts >= self.season_, self.season_, 1)
        seasons_back = np.arange(1, min(self.n_seasons, panel.lengths.max()) + 1)
        at = stops + np.arange(steps)[:, None] % period - seasons_back * period
        return np.nanmedian(np.where(at >= firsts, panel.values[at.clip(0)], np.nan), axis=2)
