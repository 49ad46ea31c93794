"""Temporal regularised matrix factorisation (Yu, Rao and Dhillon, 2016), as DeepGLO runs it.

The series are mixtures of a few basis series, each of which is shrunk towards an autoregression of
its own. As in DeepGLO's experiments, the model is fitted again for every window.

Departures: it starts from the singular vectors, and the penalties are relative to the size of the
data, so that one setting suits any panel.
"""

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.errors import check_count
from cohortcast._runtime.progress import progress
from cohortcast.base import parameters
from cohortcast.forecast.deepglo.factor_base import Dynamics, FactorForecaster
from cohortcast.linear.factors.low_rank import truncated_svd
from cohortcast.linear.factors.trmf import Problem, alternate, extrapolate
from cohortcast.neural.schedule import check_amount
from cohortcast.neural.windows import Windows
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN
from cohortcast.tags import Tags


@parameters
class TRMF(FactorForecaster):
    """Basis series with an autoregression each, fitted by alternating solves.

    A forecast from other data than the fitted fits a copy on that data.

    Parameters
    ----------
    rank : int or None, default=None
        The number of basis series. None is 32, or less for a small panel.
    lags : int, sequence of int or None, default=None
        The lags 1 to `lags`, or those listed. None follows the frequency.
    scale : str or None, default="standard"
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None.
    temporal_penalty : float, default=0.1
        The weight of the autoregressions against the fit.
    penalty : float, default=0.01
        Shrinks the loadings and the coefficients.
    max_epochs : int, default=20
        The most rounds of solves.
    random_state : int or None, default=0
        The seed.

    Attributes
    ----------
    basis_ : ndarray of shape (rank, steps)
        The basis series.
    loadings_ : ndarray of shape (series, rank)
        How each scaled series mixes them.
    coef_ : ndarray of shape (rank, lags)
        The autoregressions.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import TRMF
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = TRMF(rank=2, lags=7).fit(sales, h=7)
    >>> model.basis_.shape
    (2, 90)
    """

    name = "trmf"
    tags = Tags(max_validation_windows=4)

    rank: int | None = None
    lags: Lags = None
    scale: str | None = "standard"
    temporal_penalty: float = 0.1
    penalty: float = 0.01
    max_epochs: int = 20
    random_state: int | None = 0

    def _factorise(self, panel: Panel, windows: Windows, rank: int, h: int) -> None:
        temporal = check_amount("temporal_penalty", self.temporal_penalty) * len(panel)
        penalty = check_amount("penalty", self.penalty)
        rounds = check_count("max_epochs", self.max_epochs)
        self.lags_, self.fingerprint_ = resolve_lags(self.lags, panel), panel.fingerprint()
        values, observed = windows.block(np.arange(len(panel)), *windows.steps)
        unit = float(np.sqrt(np.mean(values**2, where=observed))) or 1.0
        values *= observed / unit
        ridge = penalty * values.shape[1] / rank
        problem = Problem(values, observed * 1.0, self.lags_, ridge, temporal, ridge * temporal)
        _, basis = truncated_svd(windows, rank, self._rng())
        loadings, self.basis_, self.coef_, curve = alternate(problem, basis, rounds)
        self.loadings_, self.loss_curves_ = loadings * unit, {"training": curve}

    def _dynamics(self) -> Dynamics:
        def go_on(contexts: np.ndarray, h: int) -> np.ndarray:
            return extrapolate(contexts, self.coef_, self.lags_, h)

        return Dynamics(int(self.lags_[-1]), go_on)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        forecasts = []
        for count in progress(hidden, "refit"):
            known = panel.drop_last(count)
            model = (
                self if known.fingerprint() == self.fingerprint_ else clone(self)._learn(known, h)
            )
            forecasts.append(FactorForecaster._forecast(model, known, NOTHING_HIDDEN, h))
        return np.concatenate(forecasts, axis=1)
