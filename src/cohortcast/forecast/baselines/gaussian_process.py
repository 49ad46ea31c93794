"""The Gaussian process that forecasts MixSeq's toy data. Its cost is cubic in the length."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Kernel, WhiteKernel

from cohortcast.base import Forecaster
from cohortcast.panel.panel import Panel


class GaussianProcess(Forecaster):
    """A squared-exponential kernel plus noise, fitted to one series by maximum likelihood."""

    name = "gaussian-process"

    def _fit(self, panel: Panel, h: int) -> None:
        [values] = np.split(panel.values, panel.offsets[1:-1])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            self.theta_ = _regress(values, _kernel(), "fmin_l_bfgs_b").kernel_.theta

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        kernel = _kernel().clone_with_theta(self.theta_)
        forecasts = np.empty((len(panel), len(hidden), h))
        for series, window in np.ndindex(forecasts.shape[:2]):
            known = panel.lengths[series] - hidden[window]
            model = _regress(panel.series(series)[:known], kernel, None)
            forecasts[series, window] = model.predict(known + np.arange(h)[:, None])
        return forecasts


def _kernel() -> Kernel:
    return ConstantKernel() * RBF(10.0) + WhiteKernel(0.01)


def _regress(values: np.ndarray, kernel: Kernel, optimizer: str | None) -> GaussianProcessRegressor:
    model = GaussianProcessRegressor(kernel, optimizer=optimizer, normalize_y=True)
    return model.fit(np.arange(len(values))[:, None], values)
