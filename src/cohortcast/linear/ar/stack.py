"""Validates and fits the vector autoregressions of many cohorts side by side."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cohortcast.linear.ar.alignment import FEWEST_ROWS, Overlap
from cohortcast.linear.ar.autoregression import fit_local
from cohortcast.linear.ar.tuning import Windows
from cohortcast.linear.ar.validation import candidate_errors
from cohortcast.linear.ar.vector import embed_local, fit_vector, vector_gram
from cohortcast.linear.rows import LagRows

# A penalty so strong that the local autoregressions stand in for its result.
STRONGEST = 100.0
_WEAKER = (3.0, 0.3, 0.03, 3e-3, 1e-4)
_ROUGH_ITERATIONS = 5
_MOST_CELLS = 2_000_000  # In the Gram matrices of one stack.


@dataclass(frozen=True)
class Stack:
    """Overlaps of one shape: (systems, series, steps) matrices, and their series in turn."""

    rows: LagRows
    matrices: np.ndarray
    observed: np.ndarray

    @classmethod
    def of(cls, overlaps: Sequence[Overlap]) -> Self:
        """The overlaps must be cut from the same rows."""
        starts = np.concatenate([one.rows.starts for one in overlaps])
        matrices = np.array([one.matrix for one in overlaps])
        rows = replace(overlaps[0].rows, starts=starts, stops=starts + matrices.shape[2])
        return cls(rows, matrices, np.array([one.observed for one in overlaps]))

    def take(self, systems: np.ndarray) -> Self:
        if len(systems) == len(self.matrices):
            return self
        series = np.arange(len(self.rows)).reshape(len(self.matrices), -1)[systems].ravel()
        return type(self)(self.rows.take(series), self.matrices[systems], self.observed[systems])

    def fit(
        self, priors: np.ndarray, loss: str, penalties: np.ndarray, intercept: bool
    ) -> np.ndarray:
        """(systems, series, p * series + 1) coefficients, each shrunk toward its prior."""
        data = self.matrices, self.observed, self.rows.lags
        return fit_vector(*data, vector_gram(*data), priors, loss, penalties, intercept)

    def validate(
        self, windows: Windows, loss: str, local_penalties: np.ndarray, intercept: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each system's best penalty toward the local models, and its error on the windows.

        The penalty is lowered until the error stops falling. The loss must be the final one: under
        heavy tails, squared loss asks for a hundred times the penalty that absolute loss needs.
        The errors are NaN if the overlaps are too short to hold the windows.
        """
        (hidden, _), (count, m, width), lags = windows, self.matrices.shape, self.rows.lags
        penalties, kept = np.full(count, STRONGEST), width - int(hidden.max())
        if kept - lags[-1] < max(FEWEST_ROWS, len(lags)):
            return penalties, np.full(count, np.nan)
        head = self.rows.drop_last(hidden.max())
        local, _ = fit_local(head, loss, local_penalties.repeat(m), intercept)
        least = candidate_errors(self.rows, local[:, None, None], *windows).reshape(count, m).sum(1)
        grams = vector_gram(self.matrices[:, :, :kept], self.observed[:, :, :kept], lags)
        priors, improving = embed_local(local.reshape(count, m, -1)), np.arange(count)
        for penalty in _WEAKER:
            own = self.take(improving)
            data = own.matrices[:, :, :kept], own.observed[:, :, :kept], lags, grams
            joint = fit_vector(
                *data, priors[improving], loss, penalty, intercept, _ROUGH_ITERATIONS
            )
            errors = candidate_errors(own.rows, joint[:, None], *windows).sum(axis=(1, 2))
            better = errors < least[improving]
            penalties[improving[better]], least[improving[better]] = penalty, errors[better]
            if penalty < 1:
                improving, grams = improving[better], grams[better]
            if not len(improving):
                break
        return penalties, least


def stackable(overlaps: Sequence[Overlap]) -> list[np.ndarray]:
    """The positions of overlaps that can share a stack: one shape, and the same empty steps."""
    alike: dict[tuple[int, bytes], list[int]] = {}
    for at, one in enumerate(overlaps):
        alike.setdefault((len(one.matrix), one.observed.any(axis=0).tobytes()), []).append(at)
    stacks = []
    for (m, _), positions in alike.items():
        most = max(1, _MOST_CELLS // (m * len(overlaps[0].rows.lags)) ** 2)
        stacks += np.array_split(np.array(positions), -(-len(positions) // most))
    return stacks
