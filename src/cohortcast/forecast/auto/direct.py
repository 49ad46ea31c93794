"""A linear model per horizon step, shared by all series, on robust features."""

from collections.abc import Callable

import numpy as np

from cohortcast._runtime.errors import check_choice
from cohortcast._runtime.parallel import in_threads
from cohortcast.base import parameters
from cohortcast.forecast.compose.adjusted import AdjustedForecaster
from cohortcast.forecast.seasons import cycles_of
from cohortcast.linear.direct.features import Rows, Track
from cohortcast.linear.direct.regression import apply_steps, fit_steps, step_groups
from cohortcast.linear.rows import blocks
from cohortcast.linear.solve import LOSSES
from cohortcast.panel.panel import Panel

_ROWS = 100_000
ROWS_AT_ONCE = 8_000  # Their features stay in the cache, and a small panel uses every core.


@parameters
class DirectLinear(AdjustedForecaster):
    """Forecasts each step directly, so that no error is fed back.

    It reads the latest values, medians and means of recent windows, and the same place in earlier
    days, weeks or years. Steps beyond the fitted horizon use the last step's model.

    Parameters
    ----------
    loss : {"absolute", "squared"}, default="absolute"
        "absolute" forecasts the median, and "squared" the mean.
    random_state : int or None, default=0
        Decides the rows that are learned from.

    Attributes
    ----------
    coef_ : ndarray of shape (groups, features + 1)
        Group `g` serves the steps from `first_steps_[g]` on.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales(n_shops=1, n_days=120)
    >>> DirectLinear().fit(sales, h=7).predict().columns[-1]
    'direct'
    """

    name = "direct"

    loss: str = "absolute"
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("loss", self.loss, LOSSES)
        self.cycles_ = cycles_of(panel)
        track = Track.of(panel.values, panel.offsets, self.cycles_)
        rows = track.sample(panel.observed, h, _ROWS, self._rng())
        self.first_steps_ = step_groups(h, int(self.cycles_[0]), len(rows))
        examples = track.features(rows), track.scaled_targets(rows), self._groups(rows)
        self.coef_ = fit_steps(*examples, len(self.first_steps_), self.loss)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        track = Track.of(panel.values, panel.offsets, self.cycles_)
        return forecast_rows(track, hidden, h, lambda rows: self._apply(track.features(rows), rows))

    def _apply(self, features: np.ndarray, rows: Rows) -> np.ndarray:
        return apply_steps(self.coef_, features, self._groups(rows))

    def _groups(self, rows: Rows) -> np.ndarray:
        return np.searchsorted(self.first_steps_, rows.steps, side="right") - 1


def forecast_rows(
    track: Track, hidden: np.ndarray, h: int, predict: Callable[[Rows], np.ndarray]
) -> np.ndarray:
    """(series, windows, h) forecasts, in bounded memory. `predict` gives scaled values."""

    def run(series: slice) -> np.ndarray:
        rows = Rows.of_windows(track.stops, series, hidden, h)
        centre, spread = track.scales(rows)
        return (centre + spread * predict(rows)).reshape(-1, len(hidden), h)

    pieces = blocks(np.full(len(track.stops), len(hidden) * h), ROWS_AT_ONCE)
    return np.concatenate(in_threads(run, pieces, "forecast"))
