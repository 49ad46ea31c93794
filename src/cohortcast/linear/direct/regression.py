"""One linear model per group of horizon steps, on the features of `features.py`."""

import numpy as np

from cohortcast.linear.solve import factorise, least_absolute

_ROWS_PER_GROUP = 1_000
_SHRINKAGE = 10.0  # The prior counts as this many rows.


def step_groups(h: int, season: int, rows: int) -> np.ndarray:
    """The first step of each group. Near steps stand alone, as far as the rows allow.

    A new group begins where a season ends, since the latest cycle then lies one further back.
    """
    doubling = 2 ** np.arange(int(np.log2(h)) + 1)
    firsts = [0]
    for step in np.union1d(doubling, season * np.arange(1, 9)):
        if min(step - firsts[-1], h - step) * rows >= _ROWS_PER_GROUP * h:
            firsts.append(int(step))
    return np.array(firsts, dtype=np.int64)


def fit_steps(
    features: np.ndarray, targets: np.ndarray, groups: np.ndarray, count: int, loss: str
) -> np.ndarray:
    """(count, features + 1) coefficients, the intercept last. With no rows, they are 0."""
    parts = (groups == group for group in range(count))
    return np.array([_fit(features[part], targets[part], loss) for part in parts])


def apply_steps(coefficients: np.ndarray, features: np.ndarray, groups: np.ndarray) -> np.ndarray:
    own = coefficients[groups]
    return np.einsum("rf,rf->r", own[:, :-1], features) + own[:, -1]


def _fit(features: np.ndarray, targets: np.ndarray, loss: str) -> np.ndarray:
    table = np.column_stack([features, np.ones(len(targets)), targets])
    # A row with extreme features, as after a spike, would otherwise decide the fit alone.
    table /= np.maximum(np.abs(features).max(axis=1, keepdims=True) / 4, 1)
    design, targets = np.ascontiguousarray(table[:, :-1]), table[:, -1]
    ridge = factorise((table.T @ table)[None], _SHRINKAGE / max(len(table), 1), True)
    coefficients, duals = ridge.solve(), np.zeros(len(table))

    def sweep(at: np.ndarray, widths: np.ndarray, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residuals = targets - design @ at[0, :, 0]
        np.clip(duals + residuals, -widths[0, 0], widths[0, 0], out=duals)
        return (duals @ design)[None, :, None], np.abs(residuals).sum().reshape(1, 1)

    if loss == "absolute":
        coefficients = least_absolute(ridge, sweep, coefficients, 0.0, 40, 3e-3)
    return coefficients[0, :, 0]
