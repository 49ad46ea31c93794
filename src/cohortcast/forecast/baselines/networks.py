"""The plain networks that DeepGLO and MixSeq compare with. Each is one model for all series.

The parameters that they share are described in `NeuralForecaster`.
"""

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
    """A temporal convolution network of `depth` dilated layers with `width` channels.

    It looks back `1 + (kernel_size - 1) * 2**depth` steps. With `depth=None` that follows the
    frequency and the horizon. `loss="gaussian"` gives sample paths from its own distribution.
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
    """`depth` LSTM layers of `width` cells, which read `context` steps before they forecast."""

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
