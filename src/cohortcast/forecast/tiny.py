"""A small network, pretrained on simulated series, that comes with the package.

`neural/tiny/` has the network, and `datasets/simulate/prior/` what it learned from.
"""

import numpy as np

from cohortcast._runtime.errors import InputError, check_choice, check_count
from cohortcast._runtime.parallel import in_threads
from cohortcast.base import parameters
from cohortcast.forecast.gaps import refill_gaps
from cohortcast.forecast.quantile_base import QuantileForecaster
from cohortcast.forecast.seasons import seasons_and_year
from cohortcast.linear.rows import blocks
from cohortcast.linear.solve import LOSSES
from cohortcast.neural.tiny import adaptation, network
from cohortcast.neural.tiny.features import describe
from cohortcast.neural.tiny.history import History, Origins
from cohortcast.neural.tiny.storage import own_weights, shipped_weights
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import zero_floor
from cohortcast.tags import Tags

_CELLS_AT_ONCE = 3_000  # Their features stay in the cache.
_ORIGIN_CELLS = 4  # What an origin costs, in steps.
_POINTS_PER_STEP = 100  # A panel with fewer for each step would be learned by heart.


@parameters
class Tiny(QuantileForecaster):
    """Forecasts any series from its own history, with no training, download or compiling.

    Parameters
    ----------
    adapt_steps : int, default=0
        Steps of training on the panel's own history, such as 50. They help where the series share
        a habit, and can harm random walks: `auto` tests both ways. A small panel gets fewer.
    loss : {"absolute", "squared"}, default="absolute"
        "absolute" forecasts the median, and "squared" the mean.
    weights : str or None, default=None
        A file from `tiny-pretraining`, in place of the package's weights.
    random_state : int or None, default=0
        Decides the examples that it adapts to.

    Attributes
    ----------
    network_ : dict
        The weights. They are saved with the model, so later releases leave its answers alone.
    provenance_ : dict
        The commit, settings and seed of the pretraining.
    cycles_ : tuple of int
        The short and the long cycle that it reads.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales(n_shops=1, n_days=120)
    >>> list(Tiny().fit(sales, h=7).predict(quantiles=[0.99]).columns)
    ['unique_id', 'ds', 'tiny', 'tiny-q-99']
    """

    name = "tiny"
    tags = Tags(draws_paths=True, own_quantiles=True)

    adapt_steps: int = 0
    loss: str = "absolute"
    weights: str | None = None
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("loss", self.loss, LOSSES)
        wanted = check_count("adapt_steps", self.adapt_steps, 0)
        if not (self.weights is None or isinstance(self.weights, str)):
            raise InputError(f"weights must be a file's path, as text, not {self.weights!r}.")
        stored = shipped_weights() if self.weights is None else own_weights(self.weights)
        self.network_, self.provenance_ = stored
        cycles = seasons_and_year(panel)
        self.cycles_ = (cycles[0] if len(cycles) > 1 else 1), cycles[-1]
        if steps := min(wanted, (int(panel.observed.sum()) - len(panel)) // _POINTS_PER_STEP):
            origins = self._examples(panel, h, steps * adaptation.ORIGINS_PER_STEP)
            adapted = adaptation.adapt(
                self.network_, self._history(panel, 0), panel.observed, origins
            )
            self.network_ = {name: own.astype(np.float16) for name, own in adapted.items()}

    def _examples(self, panel: Panel, h: int, count: int) -> Origins:
        """Origins all over the history, the later ones more often, with steps up to `h`."""
        rng, room = self._rng(), panel.lengths - 1
        series = np.searchsorted(np.cumsum(room), rng.integers(room.sum(), size=count), "right")
        known = 1 + (room[series] * rng.random(count) ** 0.4).astype(np.int64)
        reach = np.minimum(h, panel.lengths[series] - known)[:, None]
        steps = (rng.random((count, adaptation.TARGETS)) * reach).astype(np.int64)
        return self._origins(panel.offsets[series], known, steps)

    def _point_of(self, grid: np.ndarray, panel: Panel, hidden: np.ndarray) -> np.ndarray:
        if self.loss == "absolute":
            return super()._point_of(grid, panel, hidden)
        # For the mean, each quantile stands for the probabilities that are nearest to it.
        knots = self._probabilities()
        shares = np.diff([0, *(knots[1:] + knots[:-1]) / 2, 1])
        return shares @ np.maximum(grid, zero_floor(panel, hidden)[:, :, None, None])

    def _probabilities(self) -> np.ndarray:
        return np.array(network.PROBABILITIES)

    def _grid(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        history, count = self._history(panel, int(hidden.max())), len(panel) * len(hidden)
        first, known = panel.offsets[:-1].repeat(len(hidden)), panel.lengths[:, None] - hidden
        origins = self._origins(first, known.ravel(), np.broadcast_to(np.arange(h), (count, h)))
        weights = {name: own.astype(np.float32) for name, own in self.network_.items()}
        grid = np.empty((count, len(network.PROBABILITIES), h))

        def run(block: slice) -> None:
            features = describe(history, origins.take(block))
            scaled = network.forward(weights, features).quantiles.transpose(0, 2, 1)
            # Where all candidates but zero agree, so does the median, exactly.
            agreed = np.abs(features.candidates[..., :-1]).max(axis=(1, 2)) < 1e-3
            scaled[agreed] -= scaled[agreed, network.MEDIAN, None]
            grid[block] = features.last[:, None] + features.unit[:, None] * scaled

        in_threads(run, blocks(np.full(count, h + _ORIGIN_CELLS), _CELLS_AT_ONCE), "forecast")
        return grid.reshape(len(panel), len(hidden), -1, h)

    def _history(self, panel: Panel, hidden: int) -> History:
        return History.of(refill_gaps(panel, hidden, self.cycles_).values, panel.offsets)

    def _origins(self, first: np.ndarray, known: np.ndarray, steps: np.ndarray) -> Origins:
        short, long = (np.full(len(first), cycle) for cycle in self.cycles_)
        return Origins(first, first + known, short, long, steps)
