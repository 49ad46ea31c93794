"""One autoregression for all series: the "global model" of CPAGM (López-Oriona et al., 2023)."""

from typing import Any

import numpy as np

from cohortcast._runtime.errors import check_choice
from cohortcast.base import Forecaster
from cohortcast.forecast.naive import patch_forecasts
from cohortcast.linear.autoregression import fit_pooled
from cohortcast.linear.recursion import recurse, recurse_with
from cohortcast.linear.regressor import fit_regressor
from cohortcast.linear.rows import sample_series
from cohortcast.linear.scaling import SCALES, lag_rows, scaled_rows, series_scales, unscale
from cohortcast.linear.solve import LOSSES
from cohortcast.linear.tuning import check_penalty, choose_penalty
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import validation_windows

_MOST_ZEROS = 0.1
_SAMPLE_POINTS = 200_000


class PooledAR(Forecaster):
    """One autoregression for all series.

    `loss`, `scale` and `penalty` are as in `LocalAR`. The scale "auto" is "mean", or "median" if
    over a tenth of the values are zero: such a pool has small coefficients, so its forecasts fade
    to the centre, which must then be each series' own level. `scale_` holds the choice.
    A scikit-learn `regressor` takes the place of the linear model, its loss and its penalty.

    `coef_` is (lags + 1,) for the scaled series, with the intercept last.
    """

    name = "pooled-ar"

    def __init__(
        self,
        *,
        lags: Lags = None,
        loss: str = "absolute",
        scale: str | None = "auto",
        intercept: bool = False,
        penalty: float | str = "auto",
        regressor: Any = None,
        random_state: int | None = 0,
    ) -> None:
        self.lags = lags
        self.loss = loss
        self.scale = scale
        self.intercept = intercept
        self.penalty = penalty
        self.regressor = regressor
        self.random_state = random_state

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("loss", self.loss, LOSSES)
        check_choice("value of intercept", self.intercept, (True, False))
        self.lags_ = resolve_lags(self.lags, panel)
        self._settle_scale(panel.take(self._scale_sample(panel.lengths)))
        rows, self.centre_, self.spread_ = scaled_rows(panel, self.lags_, self.scale_)
        if self.regressor is not None:
            self.regressor_ = fit_regressor(self.regressor, rows, self._rng())
            self.usable_ = self.regressor_ is not None
            return
        penalty = check_penalty(self.penalty)
        if penalty is None:
            windows = validation_windows(panel, h)
            penalty = choose_penalty(rows, windows, self.intercept, True, self._rng())
        self.coef_, count = fit_pooled(rows, self.loss, penalty, self.intercept)
        self.penalty_, self.usable_ = penalty, count >= len(self.lags_) // 2 + 2

    def _scale_sample(self, lengths: np.ndarray) -> np.ndarray:
        return sample_series(lengths, self._rng(), _SAMPLE_POINTS, at_least=20)

    def _settle_scale(self, sample: Panel) -> None:
        check_choice("scale", self.scale, ("auto", *SCALES))
        suited = "median" if np.mean(sample.values == 0) > _MOST_ZEROS else "mean"
        self.scale_ = suited if self.scale == "auto" else self.scale

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        centre, spread = self._scales(panel, hidden)
        if self.regressor is None:
            coefficients, own = unscale(self.coef_, centre, spread), np.arange(len(panel))
            forecasts, held = recurse(lag_rows(panel, self.lags_), coefficients, own, hidden, h)
        elif self.usable_:
            rows = lag_rows(panel, self.lags_, (centre, spread))
            forecasts, held = recurse_with(self.regressor_.predict, rows, hidden, h)
            forecasts = forecasts * spread[:, None, None] + centre[:, None, None]
        else:
            forecasts, held = np.empty((len(panel), len(hidden), h)), np.zeros(len(panel), bool)
        unusable = (panel.lengths[:, None] - hidden < self.lags_[-1]) | (not self.usable_)
        return patch_forecasts(forecasts, held, unusable, panel, hidden)

    def _scales(self, panel: Panel, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Fitted series keep their scale. A new one is measured before the first window."""
        position = panel.positions_in(self.ids_)
        centre, spread = self.centre_[position], self.spread_[position]
        if (new := position < 0).any():
            bounds = panel.offsets[:-1][new], panel.offsets[1:][new] - hidden.max()
            scale = self.scale_ if self.scale == "auto" else self.scale
            centre[new], spread[new] = series_scales(panel.values, *bounds, scale)
        return centre, spread
