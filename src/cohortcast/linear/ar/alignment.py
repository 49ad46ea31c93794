"""Lines series up by the calendar, for models in which one series reads another."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cohortcast.linear.rows import LagRows

MAX_FEATURES = 4096
FEWEST_ROWS = 8


def common_span(first: np.ndarray, last: np.ndarray, depth: int) -> tuple[np.ndarray, int, int]:
    """The series to fit together, and the first and last step that they all cover.

    It takes the most series that leave a quarter of a typical series' rows, at least eight.
    """
    if first.min() == first.max() and last.min() == last.max():
        enough = len(first) > 1 and last[0] - first[0] + 1 >= depth + FEWEST_ROWS
        return np.full(len(first), enough), int(first[0]), int(last[0])
    need = depth + max(FEWEST_ROWS, (np.median(last - first + 1) - depth) // 4)
    firsts, lasts = (
        np.unique(np.quantile(steps, np.linspace(0, 1, 33), method="nearest"))
        if np.ptp(steps)
        else steps[:1]
        for steps in (first, last)
    )
    begun, running = first <= firsts[:, None], last >= lasts[:, None]
    widths = lasts - firsts[:, None] + 1
    members = (begun.astype(float) @ running.T) * (widths >= need)
    a, b = np.unravel_index(np.lexsort((widths.ravel(), members.ravel()))[-1], members.shape)
    return begun[a] & running[b] & (members[a, b] > 1), int(firsts[a]), int(lasts[b])


@dataclass(frozen=True)
class Overlap:
    """Series cut to the steps that they share, also as (series, steps) matrices."""

    rows: LagRows
    matrix: np.ndarray
    observed: np.ndarray

    @classmethod
    def of(cls, rows: LagRows, first_steps: np.ndarray, first: int, last: int) -> Self:
        starts = rows.starts + first - first_steps
        at = starts[:, None] + np.arange(last - first + 1)
        cut = LagRows(rows.values, rows.observed, starts, starts + at.shape[1], rows.lags)
        return cls(cut, rows.values[at], rows.observed[at])

    def design(self) -> tuple[np.ndarray, np.ndarray]:
        """(rows, p * series) features, built in full, and (rows, series) targets, NaN in gaps."""
        depth, width = self.rows.lags[-1], self.matrix.shape[1]
        lagged = [self.matrix[:, depth - lag : width - lag] for lag in self.rows.lags]
        targets = np.where(self.observed, self.matrix, np.nan)[:, depth:]
        return np.ascontiguousarray(np.concatenate(lagged).T), targets.T


def overlaps(rows: LagRows, first_steps: np.ndarray) -> list[tuple[np.ndarray, Overlap]]:
    """The series that can share a VAR, in blocks of at most `MAX_FEATURES` lags, by position."""
    if len(rows) < 2:
        return []
    members, first, last = common_span(first_steps, first_steps + rows.lengths - 1, rows.lags[-1])
    if not members.any():
        return []
    count = -(-members.sum() // max(2, MAX_FEATURES // len(rows.lags)))
    return [
        (block, Overlap.of(rows.take(block), first_steps[block], first, last))
        for block in np.array_split(np.flatnonzero(members), count)
    ]
