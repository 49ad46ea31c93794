"""Any scikit-learn regressor as an autoregression. Unlike the Gram path, it builds the rows."""

from typing import Any

import numpy as np
from sklearn.base import clone

from cohortcast._runtime.errors import InputError
from cohortcast.linear.rows import LagRows

_MOST_CELLS = 50_000_000


def fit_regressor(regressor: Any, rows: LagRows, rng: np.random.Generator) -> Any:
    """A fitted copy, or None if there are no rows. A very large panel is sampled by series."""
    if not (hasattr(regressor, "get_params") and hasattr(regressor, "predict")):
        raise InputError(f"regressor must be a scikit-learn regressor, not {regressor!r}.")
    sample = rows.sample(rng, _MOST_CELLS // len(rows.lags), at_least=1)
    features, targets, _ = rows.take(sample).design()
    if not len(targets):
        return None
    model = clone(regressor)
    unseeded = [
        k for k, v in model.get_params().items() if k.endswith("random_state") and v is None
    ]
    model.set_params(**dict.fromkeys(unseeded, int(rng.integers(2**31))))
    return model.fit(features, targets)


def regressor_errors(rows: LagRows, models: list[Any]) -> np.ndarray:
    """(series, models): each model's mean absolute error in sample; 0 for a series without rows."""
    errors = np.zeros((len(rows), len(models)))
    for block in rows.blocks():
        features, targets, series = rows.take(block).design()
        size = block.stop - block.start
        counts = np.maximum(np.bincount(series, minlength=size), 1)
        for index, model in enumerate(models if len(targets) else []):
            misses = np.abs(targets - model.predict(features))
            errors[block, index] = np.bincount(series, misses, size) / counts
    return errors
