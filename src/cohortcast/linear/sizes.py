"""A gamma regression with a log link: how the size of an error follows some features."""

import numpy as np

_ITERATIONS = 8
_OUTLIER_CAP = 5.0  # Times its expected size. A larger error counts as no more.


def fit_sizes(
    features: np.ndarray, sizes: np.ndarray, prior: np.ndarray, penalty: float
) -> np.ndarray:
    """Weights with a constant last: `exp(features @ weights + constant)` is the mean size.

    The ridge `penalty` shrinks the weights toward `prior`, as that many rows would. Fisher scoring
    needs only one matrix here, since a gamma's information does not depend on its mean.
    """
    design = np.column_stack([features, np.ones(len(features))])
    ridge = np.append(np.full(len(prior), penalty), 0.0)
    inverse = np.linalg.inv(design.T @ design + np.diag(ridge))
    relative = sizes / np.exp(features @ prior)
    start = np.append(prior, np.log(np.minimum(relative, np.quantile(relative, 0.98)).mean()))
    weights = start
    for _ in range(_ITERATIONS):
        residuals = np.minimum(sizes / np.exp(design @ weights), _OUTLIER_CAP) - 1
        weights = weights + inverse @ (design.T @ residuals - ridge * (weights - start))
    return weights
