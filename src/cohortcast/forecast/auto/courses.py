"""Plain courses that a series may keep to. `Auto` follows one where it beats the blend."""

import numpy as np

from cohortcast._runtime.errors import check_choice
from cohortcast.base import Forecaster, parameters
from cohortcast.forecast.seasons import seasons_and_year
from cohortcast.neural.tiny.history import History
from cohortcast.panel.panel import Panel

COURSES = ("last-value", "last-season", "last-year", "line")


@parameters
class Course(Forecaster):
    """Repeats a stretch of each series. It has no forecast where that stretch has a gap.

    Parameters
    ----------
    course : {"last-value", "last-season", "last-year", "line"}, default="line"
        "last-year" repeats the longest cycle, raised by what the series has lately gained in one.
        "line" repeats the last third of the series, raised by what it has gained in each third.

    Attributes
    ----------
    cycles_ : tuple of int
        The seasons, and for daily data the year.

    Examples
    --------
    >>> Course().fit(np.arange(9.0)[None], h=2).predict()["course"].tolist()
    [9.0, 10.0]
    """

    name = "course"

    course: str = "line"

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("course", self.course, COURSES)
        self.cycles_ = seasons_and_year(panel)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        first = panel.offsets[:-1, None, None]
        stop = panel.offsets[1:, None, None] - hidden[:, None]
        lag, steps = self._lag(stop - first), np.arange(h)
        source = stop + steps % lag - lag
        known = (source >= first) & panel.observed[np.maximum(source, first)]
        points = np.where(known, panel.values[np.maximum(source, first)], np.nan)
        if self.course in ("last-value", "last-season"):
            return points
        # The gain over a lag is measured on up to two lags, and only if a quarter of one is there.
        history, width = (
            History.of(panel.values, panel.offsets),
            np.minimum(stop - first - lag, 2 * lag),
        )
        enough = 4 * width >= lag
        width, back = np.where(enough, width, 1), lag * enough
        gain = history.mean(stop - width, stop) - history.mean(stop - back - width, stop - back)
        return points + gain * (steps // lag + 1)

    def _lag(self, lengths: np.ndarray) -> np.ndarray | int:
        season = self.cycles_[0]
        if self.course == "line":
            whole_seasons = lengths // 3 // season * season
            return np.where(whole_seasons > 0, whole_seasons, np.maximum(lengths // 3, 1))
        return {"last-value": 1, "last-season": season, "last-year": self.cycles_[-1]}[self.course]
