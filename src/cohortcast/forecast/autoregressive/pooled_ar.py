"""One autoregression for all series: the "global model" of CPAGM (López-Oriona et al., 2023)."""

from collections.abc import Mapping
from dataclasses import astuple
from functools import partial
from typing import Any

import numpy as np

from cohortcast._runtime.errors import check_choice
from cohortcast.base import parameters
from cohortcast.forecast.autoregressive.pools import PoolInMemory, Pools
from cohortcast.forecast.baselines.naive import patch_forecasts
from cohortcast.forecast.compose.adjusted import AdjustedForecaster
from cohortcast.linear.ar.autoregression import ADMM_PASSES, ADMM_TOLERANCE
from cohortcast.linear.ar.recursion import recurse, recurse_with
from cohortcast.linear.ar.regressor import fit_regressor
from cohortcast.linear.ar.tuning import Windows, best_penalty, check_penalty, penalty_sample
from cohortcast.linear.rows import sample_series
from cohortcast.linear.scaling import SCALES, fitted_scales, lag_rows, scaled_rows, unscale
from cohortcast.linear.solve import LOSSES, Ridge, Sweep, factorise, least_absolute
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import validation_windows

_MOST_ZEROS = 0.1
_SAMPLE_POINTS = 200_000


@parameters
class PooledAR(AdjustedForecaster):
    """One autoregression for all series.

    Parameters
    ----------
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    loss : {"absolute", "squared"}, default="absolute"
        Absolute loss fits the median, and squared loss the mean.
    scale : str or None, default="auto"
        As in `LocalAR`. "auto" is "mean", with series that are far from zero moved as under
        "relative". It is "median" if over a tenth of the values are zero: such a pool has small
        coefficients, so its forecasts fade to the centre, which must then be each series' own
        level.
    intercept : bool, default=False
        Whether to fit a constant.
    penalty : float or "auto", default="auto"
        The ridge weight, relative to the lags' mean square. "auto" chooses it on the end of the
        training data.
    regressor : scikit-learn regressor or None, default=None
        Takes the place of the linear model and its loss.
    random_state : int or None, default=0
        Decides the samples that the scale and the penalty are chosen on.

    Attributes
    ----------
    lags_ : ndarray
        The lags that are read.
    coef_ : ndarray of shape (lags + 1,)
        For the scaled series, with the intercept last.
    scale_ : str or None
        The scale that was chosen.
    penalty_ : float
        The penalty that was used.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> list(PooledAR(lags=7).fit(sales, h=7).predict().columns)
    ['unique_id', 'ds', 'pooled-ar']
    """

    name = "pooled-ar"

    lags: Lags = None
    loss: str = "absolute"
    scale: str | None = "auto"
    intercept: bool = False
    penalty: float | str = "auto"
    regressor: Any = None
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> None:
        pool = PoolInMemory(panel)
        if self.regressor is None:
            fit_pools({0: self}, pool, h)
        else:
            _choose_inputs({0: self}, pool)
            self.regressor_ = fit_regressor(
                self.regressor, pool.rows(self.lags_, self._scaling), self._rng()
            )
            self.usable_ = self.regressor_ is not None
        self.centre_, self.spread_ = pool.scales

    def _check(self) -> None:
        check_choice("loss", self.loss, LOSSES)
        check_choice("value of intercept", self.intercept, (True, False))
        check_choice("scale", self.scale, ("auto", *SCALES))

    def _suited_scale(self, sample: Panel) -> str | None:
        suited = "median" if np.mean(sample.values == 0) > _MOST_ZEROS else "mean"
        return suited if self.scale == "auto" else self.scale

    @property
    def _scaling(self) -> str | None:
        if getattr(self, "relative_", False):  # Older saved models lack it.
            return "relative"
        return self.scale_ if self.scale == "auto" else self.scale

    def _best_penalty(self, total: int, windows: Windows, sample: Panel) -> float:
        rows, *_ = scaled_rows(sample, self.lags_, self._scaling)
        return best_penalty(rows, total, windows, self.intercept, True)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        centre, spread = fitted_scales(self, panel, hidden, self._scaling)
        if self.regressor is None:
            coefficients, own = unscale(self.coef_, centre, spread), np.arange(len(panel))
            forecasts, clipped = recurse(lag_rows(panel, self.lags_), coefficients, own, hidden, h)
        elif self.usable_:
            rows = lag_rows(panel, self.lags_, (centre, spread))
            forecasts, clipped = recurse_with(self.regressor_.predict, rows, hidden, h)
            forecasts = forecasts * spread[:, None, None] + centre[:, None, None]
        else:
            forecasts, clipped = np.empty((len(panel), len(hidden), h)), np.zeros(len(panel), bool)
        unusable = (panel.lengths[:, None] - hidden < self.lags_[-1]) | (not self.usable_)
        return patch_forecasts(forecasts, clipped, unusable, panel, hidden)


def fit_pools(models: Mapping[int, PooledAR], pools: Pools, h: int) -> None:
    """Learn all but the series' own scales, for copies of one model. Each key names a pool."""
    _choose_inputs(models, pools)
    _choose_penalties(models, pools, h)
    # The default lags and scale follow the pool. Pools that agree on them share their passes.
    batches: dict[tuple[tuple[int, ...], str | None], list[int]] = {}
    for key, model in models.items():
        batches.setdefault((tuple(model.lags_), model._scaling), []).append(key)
    for (lags, scale), keys in batches.items():
        _solve([models[key] for key in keys], *pools.statistics(keys, np.array(lags), scale))


def _choose_inputs(models: Mapping[int, PooledAR], pools: Pools) -> None:
    questions = {}
    for key, model in models.items():
        model._check()
        outline = pools.outline(key)
        model.lags_ = resolve_lags(model.lags, outline)
        sample = sample_series(outline.lengths, model._rng(), _SAMPLE_POINTS, at_least=20)
        questions[key] = model._suited_scale, sample
    for key, scale in pools.ask("choose scales", questions).items():
        model = models[key]
        model.scale_, model.relative_ = scale, (model.scale, scale) == ("auto", "mean")


def _choose_penalties(models: Mapping[int, PooledAR], pools: Pools, h: int) -> None:
    questions = {}
    for key, model in models.items():
        model.penalty_ = check_penalty(model.penalty)
        if model.penalty_ is None:
            outline = pools.outline(key)
            windows = validation_windows(outline, h)
            sample, total = penalty_sample(
                outline.lengths, model.lags_, windows, True, model._rng()
            )
            questions[key] = partial(model._best_penalty, total, windows), sample
    for key, penalty in pools.ask("choose penalties", questions).items():
        models[key].penalty_ = penalty


def _solve(models: list[PooledAR], grams: np.ndarray, sweep: Sweep) -> None:
    each = [
        astuple(factorise(gram[None], model.penalty_, model.intercept))
        for gram, model in zip(grams, models, strict=True)
    ]
    ridge = Ridge(*map(np.concatenate, zip(*each, strict=True)))
    coefficients = ridge.solve()
    if models[0].loss == "absolute":
        coefficients = least_absolute(ridge, sweep, coefficients, 0.0, ADMM_PASSES, ADMM_TOLERANCE)
    for model, own, rows in zip(models, coefficients[:, :, 0], ridge.counts, strict=True):
        model.coef_, model.usable_ = own, bool(rows >= len(model.lags_) // 2 + 2)
