"""A gamma regression with a log link: how the size of an error follows some signs."""

import numpy as np

_ROUNDS = 8
_LARGEST = 5.0  # Times its expected size. A wild error counts as no more.


def fit_sizes(signs: np.ndarray, sizes: np.ndarray, guess: np.ndarray, pull: float) -> np.ndarray:
    """Weights with a constant last, such that `exp(signs @ weights + constant)` is the mean size.

    A ridge penalty draws the weights toward `guess`, as `pull` rows would. Fisher scoring needs
    only one matrix here, since a gamma's information does not depend on its mean.
    """
    table = np.column_stack([signs, np.ones(len(signs))])
    penalty = np.append(np.full(len(guess), pull), 0.0)
    inverse = np.linalg.inv(table.T @ table + np.diag(penalty))
    relative = sizes / np.exp(signs @ guess)
    start = np.append(guess, np.log(np.minimum(relative, np.quantile(relative, 0.98)).mean()))
    weights = start
    for _ in range(_ROUNDS):
        surprises = np.minimum(sizes / np.exp(table @ weights), _LARGEST) - 1
        weights = weights + inverse @ (table.T @ surprises - penalty * (weights - start))
    return weights
