"""The plain networks that DeepGLO and MixSeq compare with. Each is one model for all series."""

from typing import TYPE_CHECKING

from cohortcast._runtime.errors import check_count
from cohortcast.base import parameters
from cohortcast.forecast.neural_base import NeuralForecaster, usual_context
from cohortcast.neural.sizes import resolve_depth
from cohortcast.panel.panel import Panel

if TYPE_CHECKING:
    from cohortcast.neural.causal import CausalNetwork


@parameters
class TCN(NeuralForecaster):
    """A temporal convolution network, one for all series.

    Parameters
    ----------
    width : int, default=16
        Channels of each layer.
    depth : int or None, default=None
        Dilated layers. The network looks back `1 + (kernel_size - 1) * 2**depth` steps. None
        follows the frequency and the horizon.
    kernel_size : int, default=7
        Taps of each convolution.
    scale : str or None, default="window"
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None. "window"
        standardises each window by its context, and "level" divides it by the context's mean size.
    covariates : bool, default=False
        Whether the calendar's cycles are further inputs.
    loss : {"absolute", "gaussian"}, default="absolute"
        "absolute" minimises WAPE. "gaussian" also gives sample paths.
    n_steps : int or None, default=None
        Train for exactly this many steps of `batch_size` windows, on all points, in place of
        `max_epochs`, `max_batches` and `patience`. None keeps the end of each series back, and
        stops early on it.
    max_epochs : int, default=30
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
    weights_ : dict of ndarray
        The network's weights.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import TCN
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = TCN(depth=1, n_steps=5).fit(sales, h=7)
    >>> model.predict().shape
    (84, 3)
    """

    name = "tcn"

    width: int = 16
    depth: int | None = None
    kernel_size: int = 7
    scale: str | None = "window"
    covariates: bool = False
    loss: str = "absolute"
    n_steps: int | None = None
    max_epochs: int = 30
    max_batches: int | None = 100
    batch_size: int = 32
    learning_rate: float = 3e-3
    patience: int = 7
    max_seconds: float | None = None
    device: str = "auto"
    random_state: int | None = 0

    def _prepare(self, panel: Panel, h: int) -> None:
        self.depth_ = resolve_depth(self.depth, self.kernel_size, usual_context(panel, h))

    def _network(self, inputs: int, outputs: int) -> "CausalNetwork":
        from cohortcast.neural.convolution import TemporalConvolution

        return TemporalConvolution(inputs, outputs, self.width, self.depth_, self.kernel_size)


class _RecurrentForecaster(NeuralForecaster):
    depth: int
    context: int | None

    def _prepare(self, panel: Panel, h: int) -> None:
        check_count("depth", self.depth)
        given = self.context is not None
        self.context_ = check_count("context", self.context) if given else usual_context(panel, h)

    def _network(self, inputs: int, outputs: int) -> "CausalNetwork":
        from cohortcast.neural.recurrent import Recurrent

        return Recurrent(inputs, outputs, self.width, self.depth, self.context_)


@parameters
class LSTM(_RecurrentForecaster):
    """A recurrent network, one for all series.

    Parameters
    ----------
    width : int, default=32
        Cells in each layer.
    depth : int, default=2
        LSTM layers.
    context : int or None, default=None
        Steps that are read before a forecast. None follows the frequency and the horizon.
    scale : str or None, default="window"
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None. "window"
        standardises each window by its context, and "level" divides it by the context's mean size.
    covariates : bool, default=False
        Whether the calendar's cycles are further inputs.
    n_steps : int or None, default=None
        Train for exactly this many steps of `batch_size` windows, on all points, in place of
        `max_epochs`, `max_batches` and `patience`. None keeps the end of each series back, and
        stops early on it.
    max_epochs : int, default=30
        The most passes over the data.
    max_batches : int or None, default=100
        An epoch ends after this many batches. None sets no limit.
    batch_size : int, default=32
        The most windows in a batch. A small panel gets smaller batches, and more of them.
    learning_rate : float, default=1e-2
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
    weights_ : dict of ndarray
        The network's weights.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import LSTM
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = LSTM(width=8, n_steps=5).fit(sales, h=7)
    >>> model.predict().shape
    (84, 3)
    """

    name = "lstm"

    width: int = 32
    depth: int = 2
    context: int | None = None
    scale: str | None = "window"
    covariates: bool = False
    n_steps: int | None = None
    max_epochs: int = 30
    max_batches: int | None = 100
    batch_size: int = 32
    learning_rate: float = 1e-2
    patience: int = 7
    max_seconds: float | None = None
    device: str = "auto"
    random_state: int | None = 0


@parameters
class DeepAR(_RecurrentForecaster):
    """An LSTM that predicts a Gaussian (Salinas, Flunkert and Gasthaus, 2017).

    Quantiles come from sample paths, and the forecast is the path that feeds back the mean. Unlike
    the original it has no embedding of each series, so that it can forecast new ones, and it draws
    training windows evenly and not by scale.

    Parameters
    ----------
    width : int, default=32
        Cells in each layer.
    depth : int, default=2
        LSTM layers.
    context : int or None, default=None
        Steps that are read before a forecast. None follows the frequency and the horizon.
    scale : str or None, default="level"
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None. "window"
        standardises each window by its context, and "level" divides it by the context's mean size.
    covariates : bool, default=True
        Whether the calendar's cycles are further inputs.
    n_steps : int or None, default=None
        Train for exactly this many steps of `batch_size` windows, on all points, in place of
        `max_epochs`, `max_batches` and `patience`. None keeps the end of each series back, and
        stops early on it.
    max_epochs : int, default=30
        The most passes over the data.
    max_batches : int or None, default=100
        An epoch ends after this many batches. None sets no limit.
    batch_size : int, default=32
        The most windows in a batch. A small panel gets smaller batches, and more of them.
    learning_rate : float, default=1e-2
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
    weights_ : dict of ndarray
        The network's weights.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import DeepAR
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = DeepAR(width=8, n_steps=5).fit(sales, h=7)
    >>> model.predict(level=[80]).shape
    (84, 5)
    """

    name = "deepar"
    loss = "gaussian"

    width: int = 32
    depth: int = 2
    context: int | None = None
    scale: str | None = "level"
    covariates: bool = True
    n_steps: int | None = None
    max_epochs: int = 30
    max_batches: int | None = 100
    batch_size: int = 32
    learning_rate: float = 1e-2
    patience: int = 7
    max_seconds: float | None = None
    device: str = "auto"
    random_state: int | None = 0
