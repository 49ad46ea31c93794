"""Cuts windows out of series that are stored end to end, one batch at a time.

No array of all windows is ever built, so memory does not grow with series × window.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

# A small panel is gone through several times an epoch, in up to this many batches.
_FEWEST_BATCHES = 16
_POINTS_FOR_A_BATCH = 64
_FEWEST_WINDOWS = 16


@dataclass(frozen=True)
class Cut:
    """(batch, time) scaled values and their mask, (batch, time, features) covariates, and the
    (batch, 1) centre and spread that undo the scaling."""

    values: np.ndarray
    observed: np.ndarray
    covariates: np.ndarray
    centre: np.ndarray
    spread: np.ndarray


@dataclass(frozen=True)
class Windows:
    """Series `i` is `values[starts[i]:starts[i] + lengths[i]]`, from the step `first_steps[i]` on.

    It is scaled by `centre[i]` and `spread[i]`. A `local_scale` of "window" standardises each
    window by its own context instead, and "level" divides it by the context's mean size. The
    covariates are a sine and a cosine for each of the `periods`.
    """

    values: np.ndarray
    observed: np.ndarray
    starts: np.ndarray
    lengths: np.ndarray
    first_steps: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    local_scale: str | None = None
    periods: np.ndarray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of_matrix(cls, matrix: np.ndarray) -> Self:
        """The rows of a complete matrix, as they are."""
        count, length = matrix.shape
        zeros, observed = np.zeros(count, dtype=np.int64), np.ones(matrix.size, dtype=bool)
        starts = np.arange(count) * length
        return cls(matrix.ravel(), observed, starts, zeros + length, zeros, zeros, zeros + 1.0)

    def cut(self, series: np.ndarray, origins: np.ndarray, context: int, ahead: int) -> Cut:
        """The `context` points before each origin and the `ahead` from it on.

        Outside a series its nearest value is repeated, and is not observed.
        """
        positions = origins[:, None] + np.arange(-context, ahead)
        inside = np.clip(positions, 0, self.lengths[series, None] - 1)
        at = self.starts[series, None] + inside
        values, observed = self.values[at], self.observed[at] & (inside == positions)
        centre, spread = self.centre[series, None], self.spread[series, None]
        if self.local_scale == "window":
            past = (values[:, :context] - centre) / spread
            centre = centre + spread * past.mean(axis=1, keepdims=True)
            # A share of the series' own spread keeps a flat context from blowing up what follows.
            spread = spread * np.sqrt(past.var(axis=1, keepdims=True) + 0.1)
        elif self.local_scale == "level":
            spread = np.maximum(
                np.abs(values[:, :context]).mean(axis=1, keepdims=True), spread / 10
            )
        covariates = waves(self.first_steps[series, None] + positions, self.periods)
        return Cut((values - centre) / spread, observed, covariates, centre, spread)

    def block(self, series: np.ndarray, first: int, last: int) -> tuple[np.ndarray, np.ndarray]:
        """(series, last - first) scaled values and their mask, lined up by the calendar's steps."""
        cut = self.cut(series, first - self.first_steps[series], 0, last - first)
        return cut.values, cut.observed

    @property
    def steps(self) -> tuple[int, int]:
        """The first step of any series, and the one after the last."""
        return int(self.first_steps.min()), int((self.first_steps + self.lengths).max())

    def epoch(
        self, span: int, batch_size: int, max_batches: int | None, rng: np.random.Generator
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Batches that cover the series once. A small panel gets more of them, and smaller ones."""
        total = int((self.lengths - 1).sum())
        count = -(-total // (span * batch_size))
        count = max(count, min(_FEWEST_BATCHES, total // _POINTS_FOR_A_BATCH))
        size = min(batch_size, max(_FEWEST_WINDOWS, total // (2 * span)))
        return self.batches(span, min(count, max_batches or count), size, rng)

    def batches(
        self, span: int, count: int, batch_size: int, rng: np.random.Generator
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """`count` (series, origins) batches of `batch_size` windows with `span` targets.

        The windows are evenly spaced from a random start, and shuffled. The first point of a
        series is no target, as nothing comes before it.
        """
        targets = self.lengths - 1
        ends, total, size = np.cumsum(targets), int(targets.sum()), count * batch_size
        if not total:
            return []
        middles = ((rng.permutation(size) + rng.random()) * (total / size)).astype(np.int64)
        series = np.searchsorted(ends, np.minimum(middles, total - 1), side="right")
        origins = middles - (ends - targets)[series] + 1 - span // 2
        origins = np.maximum(np.minimum(origins, self.lengths[series] - span), 1)
        return list(zip(np.split(series, count), np.split(origins, count), strict=True))


def waves(steps: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """(..., 2 * periods) sines and cosines of the calendar's steps."""
    angles = (2 * np.pi * (steps[..., None] / periods % 1)).astype(np.float32)
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)
