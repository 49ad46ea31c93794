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
    """A causal convolution and two heads of attention over `context` steps, predicting a Gaussian.

    Quantiles come from sample paths, and the forecast is the path that feeds back the mean. The
    other parameters are described in `NeuralForecaster`.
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
