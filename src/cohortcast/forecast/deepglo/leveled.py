"""The deep leveled network: section 4 and Algorithm 1 of DeepGLO (Sen, Yu and Dhillon, 2019).

One temporal convolution predicts the mean of the next few values, and a second what is left. It
needs no normalisation, however much the series differ in size.

Departures: Adam takes the place of plain gradient steps, and the convolutions have no biases,
which makes the model the same in any unit.
"""

from typing import TYPE_CHECKING

from cohortcast._runtime.errors import check_count
from cohortcast.base import parameters
from cohortcast.forecast.neural_base import NeuralForecaster, usual_context
from cohortcast.neural.sizes import resolve_depth
from cohortcast.panel.panel import Panel

if TYPE_CHECKING:
    from cohortcast.neural.causal import CausalNetwork

_USUAL_LEVEL_WINDOWS = (4, 24)


@parameters
class LeveledNetwork(NeuralForecaster):
    """DeepGLO's local model: two networks like `TCN`, for the rolling mean and the residual.

    Parameters
    ----------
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
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None. "window"
        standardises each window by its context, and "level" divides it by the context's mean size.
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
    level_window_ : int
        The window in use.
    weights_ : dict of ndarray
        The network's weights.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import LeveledNetwork
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = LeveledNetwork(depth=1, max_epochs=1).fit(sales, h=7)
    >>> model.level_window_
    7
    """

    name = "dln"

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

    def _prepare(self, panel: Panel, h: int) -> None:
        self.depth_ = resolve_depth(self.depth, self.kernel_size, usual_context(panel, h))
        self.level_window_ = resolve_level_window(self.level_window, panel, h)

    def _network(self, inputs: int, outputs: int) -> "CausalNetwork":
        from cohortcast.neural.convolution import Leveled

        return Leveled(self.width, self.depth_, self.kernel_size, self.level_window_)


def resolve_level_window(level_window: int | None, panel: Panel, h: int) -> int:
    """A mean over more than the horizon biases the first steps towards values that come later."""
    if level_window is not None:
        return check_count("level_window", level_window)
    shortest, longest = _USUAL_LEVEL_WINDOWS
    return min(max(panel.calendar.season, shortest), longest, h)
