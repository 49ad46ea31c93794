"""SVD+DLN, the global baseline of DeepGLO (Sen, Yu and Dhillon, 2019).

The basis series are the leading singular vectors, and a leveled network forecasts them. Nothing
makes them predictable. New basis values are the projection of new data on the loadings.
"""

from typing import TYPE_CHECKING

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast._runtime.imports import require
from cohortcast.base import parameters
from cohortcast.forecast.deepglo.factor_base import Dynamics, FactorForecaster
from cohortcast.forecast.deepglo.leveled import resolve_level_window
from cohortcast.forecast.neural_base import plan_of, usual_context
from cohortcast.linear.factors.low_rank import truncated_svd
from cohortcast.neural.sizes import resolve_depth
from cohortcast.neural.windows import Windows
from cohortcast.panel.panel import Panel

if TYPE_CHECKING:
    from cohortcast.neural.convolution import Leveled


class LeveledBasis(FactorForecaster):
    """A factor model whose basis a leveled network forecasts. `weights_` holds its arrays."""

    width: int
    depth: int | None
    kernel_size: int
    level_window: int | None
    device: str
    weights_: dict[str, np.ndarray]

    def _new_network(self, panel: Panel, h: int, rng: np.random.Generator) -> "Leveled":
        require("torch", "neural")
        from cohortcast.neural.backend import build

        check_count("width", self.width)
        self.depth_ = resolve_depth(self.depth, self.kernel_size, usual_context(panel, h))
        self.level_window_ = resolve_level_window(self.level_window, panel, h)
        return build(self._network, rng, self.device)

    def _network(self) -> "Leveled":
        from cohortcast.neural.convolution import Leveled

        return Leveled(self.width, self.depth_, self.kernel_size, self.level_window_)

    def _restored(self) -> "Leveled":
        require("torch", "neural")
        from cohortcast.neural.backend import restore

        return restore(self._network, self.weights_, self.device)

    def _dynamics(self) -> Dynamics:
        network = self._restored()
        from cohortcast.neural.autoregressive import forecast

        def extrapolate(contexts: np.ndarray, h: int) -> np.ndarray:
            rows = Windows.of_matrix(contexts.reshape(-1, network.context))
            futures = forecast(network, rows, np.arange(len(rows.lengths)), rows.lengths, h)
            return futures.reshape(*contexts.shape[:2], h)

        return Dynamics(network.context, extrapolate)


@parameters
class SVDFactors(LeveledBasis):
    """Singular vectors, forecast by a leveled network.

    Parameters
    ----------
    rank : int or None, default=None
        The number of basis series. None is 32, or less for a small panel.
    width : int, default=16
        Channels of each layer.
    depth : int or None, default=None
        Dilated layers. The network looks back `1 + (kernel_size - 1) * 2**depth` steps. None
        follows the frequency and the horizon.
    kernel_size : int, default=7
        Taps of each convolution.
    level_window : int or None, default=None
        The paper's `w`, the length of the rolling mean. None is one season, from 4 to 24 steps, but
        at most the horizon.
    scale : str or None, default=None
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None.
    max_epochs : int, default=20
        The most passes over the data.
    max_batches : int or None, default=100
        An epoch ends after this many batches. None sets no limit.
    batch_size : int, default=32
        The most windows in a batch. A small panel gets smaller batches, and more of them.
    learning_rate : float, default=3e-3
        Adam's step size.
    patience : int, default=7
        Training stops after this many epochs without a lower validation WAPE.
    max_seconds : float or None, default=None
        A limit on the wall time of training.
    device : str, default="auto"
        A torch device. "auto" is CUDA when present.
    random_state : int or None, default=0
        The seed.

    Attributes
    ----------
    basis_ : ndarray of shape (rank, steps)
        The basis series.
    loadings_ : ndarray of shape (series, rank)
        How each scaled series mixes them.
    weights_ : dict of ndarray
        The network's weights.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import SVDFactors
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = SVDFactors(rank=2, depth=1, max_epochs=1).fit(sales, h=7)
    >>> model.basis_.shape
    (2, 90)
    """

    name = "svd-dln"

    rank: int | None = None
    width: int = 16
    depth: int | None = None
    kernel_size: int = 7
    level_window: int | None = None
    scale: str | None = None
    max_epochs: int = 20
    max_batches: int | None = 100
    batch_size: int = 32
    learning_rate: float = 3e-3
    patience: int = 7
    max_seconds: float | None = None
    device: str = "auto"
    random_state: int | None = 0

    def _factorise(self, panel: Panel, windows: Windows, rank: int, h: int) -> None:
        rng = self._rng()
        network = self._new_network(panel, h, rng)
        from cohortcast.neural.autoregressive import fit_network
        from cohortcast.neural.backend import weights_of

        plan = plan_of(self, panel, h)
        self.loadings_, self.basis_ = truncated_svd(windows, rank, rng)
        rows = Windows.of_matrix(self.basis_)
        self.loss_curves_ = fit_network(network, rows, plan, rng, self.name)
        self.weights_ = weights_of(network)
