"""The rows of a lagged regression, described without being built."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self, TypeVar

import numpy as np

from cohortcast._runtime.parallel import in_threads
from cohortcast.linear.jit import frozen

R = TypeVar("R")

# Enough work to pay for a thread. Blocks follow the data, not the cores, so sums are repeatable.
BLOCK_POINTS = 200_000


@dataclass(frozen=True)
class LagRows:
    """Series `i` is `values[starts[i]:stops[i]]`. An observed point with all its lags is a row."""

    values: np.ndarray
    observed: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    lags: np.ndarray

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def lengths(self) -> np.ndarray:
        return self.stops - self.starts

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The fields, as the kernels take them."""
        starts, stops, lags = (frozen(a, np.int64) for a in (self.starts, self.stops, self.lags))
        return frozen(self.values, np.float64), frozen(self.observed, bool), starts, stops, lags

    def take(self, series: np.ndarray | slice) -> Self:
        return replace(self, starts=self.starts[series], stops=self.stops[series])

    def drop_last(self, count: int | np.ndarray) -> Self:
        return replace(self, stops=np.maximum(self.stops - count, self.starts))

    def sample(self, rng: np.random.Generator, points: int, at_least: int) -> np.ndarray:
        return sample_series(self.lengths, rng, points, at_least)

    def blocks(self) -> list[slice]:
        return blocks(self.lengths + len(self.lags) ** 2 // 8)

    def map_blocks(self, work: Callable[[slice], R]) -> list[R]:
        """Call `work` on runs of consecutive series, on all cores."""
        return in_threads(work, self.blocks())

    def design(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(rows, lags) features, targets and each row's series, for solvers that need them."""
        counts = np.maximum(self.lengths - self.lags[-1], 0)
        series = np.repeat(np.arange(len(self)), counts)
        at = np.arange(counts.sum()) + (self.stops - np.cumsum(counts))[series]
        series, at = series[self.observed[at]], at[self.observed[at]]
        return self.values[at[:, None] - self.lags], self.values[at], series


def sample_series(
    lengths: np.ndarray, rng: np.random.Generator, points: int, at_least: int
) -> np.ndarray:
    """Sorted positions of random series that hold about `points` values together."""
    count = max(at_least, points * len(lengths) // max(int(lengths.sum()), 1))
    if count >= len(lengths):
        return np.arange(len(lengths))
    return np.sort(rng.choice(len(lengths), count, replace=False))


def blocks(costs: np.ndarray, size: int = BLOCK_POINTS) -> list[slice]:
    """Runs of consecutive items, each of about the cost `size`."""
    total = np.cumsum(costs)
    count = int(total[-1] // size) if len(total) else 0
    if count < 2:
        return [slice(0, len(costs))]
    count += count % 2
    cuts = np.searchsorted(total, np.arange(1, count) * (total[-1] / count)) + 1
    edges = np.unique([0, *cuts.tolist(), len(costs)]).tolist()
    return [slice(first, last) for first, last in pairwise(edges)]
