"""Lines series up by the calendar, for models in which one series reads another."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cohortcast.linear.ar.autoregression import fit_local
from cohortcast.linear.ar.recursion import recurse, recurse_jointly
from cohortcast.linear.ar.tuning import Windows, window_errors
from cohortcast.linear.ar.vector import embed_local, fit_vector, vector_gram
from cohortcast.linear.rows import LagRows

# The first is so strong that the local autoregressions can stand in for it in validation.
JOINT_PENALTIES = (100.0, 3.0, 0.3, 0.03, 3e-3, 1e-4)
MAX_FEATURES = 4096
_FEWEST_ROWS = 8
_ROUGH_ITERATIONS = 5


def common_span(first: np.ndarray, last: np.ndarray, depth: int) -> tuple[np.ndarray, int, int]:
    """The series to fit together, and the first and last step that they all cover.

    It takes the most series that leave a quarter of a typical series' rows, at least eight.
    """
    need = depth + max(_FEWEST_ROWS, (np.median(last - first + 1) - depth) // 4)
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

    def fit(self, local: np.ndarray, loss: str, penalty: float, intercept: bool) -> np.ndarray:
        """(series, p * series + 1) coefficients, shrunk toward the (series, p + 1) `local` ones."""
        data = self.matrix, self.observed, self.rows.lags
        return fit_vector(*data, vector_gram(*data), embed_local(local), loss, penalty, intercept)

    def validate(
        self, windows: Windows, loss: str, local_penalty: float, intercept: bool
    ) -> tuple[float, float]:
        """The best pull toward the local autoregressions, and its total error on the windows.

        The pull is eased until the error stops falling. The loss must be the final one: under
        heavy tails, squared loss asks for a hundred times the pull that absolute loss needs.
        The error is NaN if the overlap is too short to hold the windows.
        """
        (hidden, steps), (m, width) = windows, self.matrix.shape
        kept = width - int(hidden.max())
        if kept - self.rows.lags[-1] < max(_FEWEST_ROWS, len(self.rows.lags)):
            return JOINT_PENALTIES[0], np.nan
        data = self.matrix[:, :kept].copy(), self.observed[:, :kept].copy(), self.rows.lags
        local, _ = fit_local(self.rows.drop_last(hidden.max()), loss, local_penalty, intercept)
        gram, prior, together = vector_gram(*data), embed_local(local), np.zeros(m, dtype=np.int64)
        best = JOINT_PENALTIES[0], np.inf
        for penalty in JOINT_PENALTIES:
            if penalty == JOINT_PENALTIES[0]:
                forecasts, _ = recurse(self.rows, local, np.arange(m), hidden, steps)
            else:
                joint = fit_vector(*data, gram, prior, loss, penalty, intercept, _ROUGH_ITERATIONS)
                forecasts, _ = recurse_jointly(self.rows, together, joint, hidden, steps)
            error = float(window_errors(self.rows, forecasts, hidden).sum())
            if error < best[1]:
                best = penalty, error
            elif penalty < 1:
                break
        return best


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
