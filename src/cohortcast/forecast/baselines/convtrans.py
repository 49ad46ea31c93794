"""ConvTrans (Li et al., 2019), in the one-layer form that MixSeq forecasts with."""

from typing import TYPE_CHECKING

from cohortcast._runtime.errors import check_count
from cohortcast.base import parameters
from cohortcast.forecast.neural_base import NeuralForecaster, usual_context
from cohortcast.panel.panel import Panel

if TYPE_CHECKING:
    from cohortcast.neural.causal import CausalNetwork


@parameters
class ConvTrans(NeuralForecaster):
    """A causal convolution and two heads of attention, which predict a Gaussian.

    Quantiles come from sample paths, and the forecast is the path that feeds back the mean.

    Parameters
    ----------
    width : int, default=16
        Channels of each layer.
    context : int or None, default=None
        Steps that are read before a forecast. None follows the frequency and the horizon.
    dropout : float, default=0.1
        The share of features that training drops.
    scale : str or None, default="window"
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
    >>> from cohortcast.forecast import ConvTrans
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = ConvTrans(context=7, n_steps=5).fit(sales, h=7)
    >>> model.predict(level=[80]).shape
    (84, 5)
    """

    name = "convtrans"
    loss = "gaussian"

    width: int = 16
    context: int | None = None
    dropout: float = 0.1
    scale: str | None = "window"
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

    def _prepare(self, panel: Panel, h: int) -> None:
        given = self.context is not None
        self.context_ = check_count("context", self.context) if given else usual_context(panel, h)

    def _network(self, inputs: int, outputs: int) -> "CausalNetwork":
        from cohortcast.neural.convtrans import ConvTransNetwork

        return ConvTransNetwork(inputs, outputs, self.width, self.context_, self.dropout)
