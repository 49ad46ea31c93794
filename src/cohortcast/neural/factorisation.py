"""Matrix factorisation regularised by a network: section 5.1 of DeepGLO (Sen et al., 2019)."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor, nn

from cohortcast.neural.backend import array_of, tensor_for
from cohortcast.neural.causal import CausalNetwork
from cohortcast.neural.losses import wape
from cohortcast.neural.schedule import Schedule
from cohortcast.neural.training import Curves, train
from cohortcast.neural.windows import Windows

# (rows, first column, column after the last)
Tile = tuple[np.ndarray, int, int]

_TILE_SERIES, _TILE_STEPS = 512, 256
# A small panel is gone through several times an epoch, in up to this many tiles.
_FEWEST_TILES = 8
_POINTS_FOR_A_TILE = 500
# Steps are taken in units of each factor's size.
_LEARNING_RATE = 0.02


@dataclass(frozen=True)
class Objective:
    """Equation 6: the error of `F X`, plus `penalty` times the error of `network` on X."""

    network: CausalNetwork
    penalty: float

    def __call__(
        self, values: Tensor, observed: Tensor, loadings: Tensor, before: Tensor, basis: Tensor
    ) -> Tensor:
        """On (series, steps) values, given the (rank, context) basis `before` those steps."""
        fit = wape(loadings @ basis, values, observed)
        if not self.penalty:
            return fit
        expected = self.network(torch.cat([before, basis[:, :-1]], dim=1)[..., None])[..., 0]
        return fit + self.penalty * wape(expected, basis, torch.ones_like(basis))


class _Table(nn.Module):
    """The rows of a matrix, which is learned in units of the given sizes."""

    def __init__(self, matrix: Tensor, row_sizes: Tensor, column_sizes: Tensor) -> None:
        super().__init__()
        self.row_sizes, self.column_sizes = row_sizes[:, None], column_sizes
        units = matrix / self.row_sizes / column_sizes
        self.units = nn.Embedding.from_pretrained(units.contiguous(), freeze=False, sparse=True)

    def forward(self, rows: Tensor) -> Tensor:
        return self.units(rows) * self.row_sizes[rows] * self.column_sizes

    def whole(self) -> np.ndarray:
        return array_of(self.units.weight * self.row_sizes * self.column_sizes)


def fit_factors(
    objective: Objective,
    windows: Windows,
    factors: tuple[np.ndarray, np.ndarray],
    sizes: np.ndarray,
    schedule: Schedule,
    max_tiles: int | None,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, Curves]:
    """Algorithm 2: better F and X, and their curves. `sizes` are those of the series."""
    network, (loadings, basis), origin = objective.network, factors, windows.steps[0]

    def tensor(array: np.ndarray) -> Tensor:
        return tensor_for(network, array)

    by_series = _Table(*map(tensor, (loadings, sizes, _sizes(loadings.T / sizes))))
    by_step = _Table(*map(tensor, (basis.T, np.ones(basis.shape[1]), _sizes(basis))))

    def loss(tile: Tile, epoch: int) -> Tensor:
        rows, first, last = tile
        values, observed = map(tensor, windows.block(rows, origin + first, origin + last))
        earlier = np.arange(first - network.context, first).clip(min=0)
        before, current = by_step(tensor(earlier)).detach(), by_step(tensor(np.arange(first, last)))
        return objective(values, observed, by_series(tensor(rows)), before.T, current.T)

    network.requires_grad_(False)
    curves = train(
        nn.ModuleList([by_series, by_step]),
        lambda: _tiles(len(loadings), basis.shape[1], max_tiles, rng),
        loss,
        replace(schedule, learning_rate=_LEARNING_RATE, average=False, decay=True),
        description="factors",
    )
    network.requires_grad_(True)
    return by_series.whole(), by_step.whole().T, curves


def solve_basis(
    objective: Objective,
    values: np.ndarray,
    observed: np.ndarray,
    loadings: np.ndarray,
    before: np.ndarray,
    guess: np.ndarray,
    steps: int,
) -> np.ndarray:
    """Rolling prediction: lower equation 6 over new basis values alone, starting from `guess`."""
    fixed = [tensor_for(objective.network, x) for x in (values, observed, loadings, before)]
    start = tensor_for(objective.network, guess)
    sizes = tensor_for(objective.network, _sizes(np.hstack([before, guess]))[:, None])
    change = nn.ParameterList([torch.zeros_like(start)])

    def loss(*_: object) -> Tensor:
        return objective(*fixed, start + sizes * change[0])  # type: ignore[call-arg]

    schedule = Schedule(1, _LEARNING_RATE)
    train(change, lambda: range(steps), loss, schedule, lambda: loss().item(), "new basis values")
    return array_of(start + sizes * change[0])


def _sizes(matrix: np.ndarray) -> np.ndarray:
    """The root mean square of each row, kept above zero."""
    sizes = np.sqrt(np.mean(matrix**2, axis=1))
    return np.maximum(sizes, 1e-6 * sizes.max() or 1.0)


def _tiles(series: int, steps: int, most: int | None, rng: np.random.Generator) -> list[Tile]:
    """One epoch: random groups of series by runs of steps, which cover the matrix."""
    tiles: list[Tile] = []
    while len(tiles) < max(1, min(_FEWEST_TILES, series * steps // _POINTS_FOR_A_TILE)):
        groups = np.array_split(rng.permutation(series), -(-series // _TILE_SERIES))
        runs = -(-steps // _TILE_STEPS)
        # The cuts move, so that no step is always at the edge of a tile.
        cuts = (np.arange(1, runs) + rng.uniform(-0.25, 0.25)) * steps / runs
        edges = [0, *map(int, cuts), steps]
        tiles += [(rows, edges[at], edges[at + 1]) for rows in groups for at in range(runs)]
    return [tiles[at] for at in rng.permutation(len(tiles))[:most]]
