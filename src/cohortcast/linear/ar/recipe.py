"""How a linear model is fitted: its loss, penalty and solver, checked once and applied here."""

from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np

from cohortcast._runtime.errors import InputError, check_choice
from cohortcast.linear.ar.autoregression import fit_local
from cohortcast.linear.ar.svr import SVRSettings, fit_local_svr, tune_svr
from cohortcast.linear.ar.tuning import Windows, check_penalty, choose_penalty
from cohortcast.linear.rows import LagRows
from cohortcast.linear.solve import LOSSES

SOLVERS = ("gram", "svr")


@dataclass(frozen=True)
class Recipe:
    """A `penalty` of None is still to be chosen. `epsilon` and `seed` serve LinearSVR alone."""

    loss: str
    penalty: float | None
    intercept: bool
    solver: str = "gram"
    epsilon: float = 0.0
    seed: int = 0

    @classmethod
    def checked(
        cls, loss: str, penalty: object, intercept: bool, solver: str, epsilon: float, seed: int
    ) -> Self:
        check_choice("loss", loss, LOSSES)
        check_choice("solver", solver, SOLVERS)
        check_choice("value of intercept", intercept, (True, False))
        if not isinstance(epsilon, Real) or not 0 <= float(epsilon) < np.inf:
            raise InputError(f"epsilon must be a number from 0 up, not {epsilon!r}.")
        return cls(loss, check_penalty(penalty), bool(intercept), solver, epsilon, seed)

    @property
    def svr(self) -> SVRSettings:
        return SVRSettings(self.penalty or 0.0, self.epsilon, self.intercept, self.seed)

    def tuned_on(self, features: np.ndarray, targets: np.ndarray) -> Self:
        best = tune_svr(features, targets, self.intercept, self.seed)
        return replace(self, penalty=float(best.penalty), epsilon=best.epsilon)

    def settled_for_local(self, rows: LagRows, windows: Windows) -> Self:
        """With a penalty for one autoregression per series."""
        if self.penalty is not None:
            return self
        rng = np.random.default_rng(self.seed)
        if self.solver == "gram":
            return replace(self, penalty=choose_penalty(rows, windows, self.intercept, False, rng))
        index = rng.choice(np.flatnonzero(rows.lengths >= np.median(rows.lengths)))
        features, target, _ = rows.take(slice(index, index + 1)).design()
        return self.tuned_on(features, target[:, None])

    def fit_local(
        self, rows: LagRows, penalties: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """(series, p + 1) coefficients, and which series had enough rows to trust theirs.

        `penalties`, one per series, take the place of the Gram solver's own.
        """
        penalty = (self.penalty or 0.0) if penalties is None else penalties
        if self.solver == "svr":
            coefficients, counts = fit_local_svr(rows, self.svr)
        else:
            coefficients, counts = fit_local(rows, self.loss, penalty, self.intercept)
        return coefficients, counts >= len(rows.lags) // 2 + 2
