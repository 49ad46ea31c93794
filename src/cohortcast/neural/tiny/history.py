"""Series stored end to end, read backward from many origins at once."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np


@dataclass(frozen=True)
class History:
    """`sums` are running totals within each series, so no series' rounding reaches another."""

    values: np.ndarray
    sums: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, offsets: np.ndarray) -> Self:
        sums = np.empty(len(values))
        for first, stop in pairwise(offsets.tolist()):
            np.add.accumulate(values[first:stop], out=sums[first:stop])
        return cls(values, sums)

    def mean(self, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Of each `values[first:stop]`, which must lie in one series and not be empty."""
        return (self.sums[stop - 1] - self.sums[first] + self.values[first]) / (stop - first)


@dataclass(frozen=True)
class Origins:
    """Where forecasts start. Each field is (origins,), and `steps` is (origins, steps), from 0.

    A forecast reads `values[first:stop]`. `short` and `long` are the cycles of its calendar:
    (1, 1) without any, (1, 12) for months, and (7, 364) for days.
    """

    first: np.ndarray
    stop: np.ndarray
    short: np.ndarray
    long: np.ndarray
    steps: np.ndarray

    def __len__(self) -> int:
        return len(self.stop)

    @property
    def targets(self) -> np.ndarray:
        return self.stop[:, None] + self.steps

    def take(self, index: np.ndarray | slice) -> Self:
        return type(self)(*(field[index] for field in vars(self).values()))
