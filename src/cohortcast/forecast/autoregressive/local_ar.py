"""One autoregression per series: the "scalar AR" of Cluster-and-Conquer (Pathak et al., 2021)."""

from dataclasses import replace
from typing import Any

import numpy as np

from cohortcast._runtime.fallbacks import note_fallback
from cohortcast.base import parameters
from cohortcast.forecast.baselines.naive import patch_forecasts
from cohortcast.forecast.compose.adjusted import AdjustedForecaster
from cohortcast.linear.ar.recipe import Recipe
from cohortcast.linear.ar.recursion import recurse
from cohortcast.linear.scaling import lag_rows, scaled_rows, unscale
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import validation_windows


@parameters
class LocalAR(AdjustedForecaster):
    """One autoregression per series.

    Parameters
    ----------
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    loss : {"absolute", "squared"}, default="absolute"
        Absolute loss fits the median, and squared loss the mean.
    scale : str or None, default="standard"
        How each series is scaled for the fit: "standard", "mean" (divide by the mean absolute
        value), "relative" (the same, after a series that lies over 100 standard deviations from
        zero is moved to 10), "median" ("mean", centred on the median), "change" (divide by the mean
        absolute change) or None.
    intercept : bool, default=True
        Whether to fit a constant.
    penalty : float or "auto", default="auto"
        The ridge weight, relative to the lags' mean square. "auto" chooses it on the end of the
        training data.
    solver : {"gram", "svr"}, default="gram"
        "svr" is the slow recipe of Cluster-and-Conquer: LinearSVR with `C = 1 / penalty`, or with
        the paper's grid if the penalty is "auto".
    epsilon : float, default=0.0
        The errors that LinearSVR ignores, if the penalty is given.
    random_state : int or None, default=0
        Decides the sample that a penalty is chosen on.

    Attributes
    ----------
    lags_ : ndarray
        The lags that are read.
    coef_ : ndarray of shape (series, lags + 1)
        Each series' own autoregression in the data's units, with the intercept last.
    penalty_ : float
        The penalty that was used.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> list(LocalAR(lags=7).fit(sales, h=7).predict().columns)
    ['unique_id', 'ds', 'local-ar']
    """

    name = "local-ar"

    lags: Lags = None
    loss: str = "absolute"
    scale: str | None = "standard"
    intercept: bool = True
    penalty: float | str = "auto"
    solver: str = "gram"
    epsilon: float = 0.0
    random_state: int | None = 0

    def _recipe(self) -> Recipe:
        seed = int(self._rng().integers(2**31))
        return Recipe.checked(
            self.loss, self.penalty, self.intercept, self.solver, self.epsilon, seed
        )

    def _recipe_for_new_series(self) -> Recipe:
        return replace(self._recipe(), penalty=self.penalty_, epsilon=self.epsilon_)

    def _fit(self, panel: Panel, h: int) -> None:
        self.lags_ = resolve_lags(self.lags, panel)
        rows, *scales = scaled_rows(panel, self.lags_, self.scale)
        recipe = self._recipe().settled_for_local(rows, validation_windows(panel, h))
        self.penalty_, self.epsilon_ = recipe.penalty, recipe.epsilon
        coefficients, self.usable_ = recipe.fit_local(rows)
        self.coef_ = unscale(coefficients, *scales)

    def _shared_settings(self, panel: Panel, h: int) -> dict[str, Any]:
        if (self.solver, self.penalty) != ("svr", "auto"):
            return {}
        rows, *_ = scaled_rows(panel, resolve_lags(self.lags, panel), self.scale)
        recipe = self._recipe().settled_for_local(rows, validation_windows(panel, h))
        return {"penalty": recipe.penalty, "epsilon": recipe.epsilon}

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        position = panel.positions_in(self.ids_)
        coefficients, usable = self.coef_[position], self.usable_[position]
        if (new := position < 0).any():
            note_fallback("are new and get an autoregression on their own past", panel.ids[new])
            known = panel.take(new).drop_last(hidden.max())
            rows, *scales = scaled_rows(known, self.lags_, self.scale)
            fitted, usable[new] = self._recipe_for_new_series().fit_local(rows)
            coefficients[new] = unscale(fitted, *scales)
        own = np.arange(len(panel))
        forecasts, clipped = recurse(lag_rows(panel, self.lags_), coefficients, own, hidden, h)
        unusable = ~usable[:, None] | (panel.lengths[:, None] - hidden < self.lags_[-1])
        return patch_forecasts(forecasts, clipped, unusable, panel, hidden)
