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
    """Two networks shaped like `TCN`: one for the rolling mean and one for the residual.

    `level_window` is the paper's `w`, the length of that mean; None is one season, from 4 to 24
    steps. The other parameters are described in `NeuralForecaster`.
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
    """A mean over more than the horizon pulls the first steps towards values that come later."""
    if level_window is not None:
        return check_count("level_window", level_window)
    shortest, longest = _USUAL_LEVEL_WINDOWS
    return min(max(panel.calendar.season, shortest), longest, h)
