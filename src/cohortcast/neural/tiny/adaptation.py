"""A few steps of Adam on a panel's own history, from the pretrained weights."""

import numpy as np

from cohortcast.neural.tiny.features import describe
from cohortcast.neural.tiny.history import History, Origins
from cohortcast.neural.tiny.network import Weights, gradients

ORIGINS_PER_STEP = 96
TARGETS = 8
_RATE = 4e-4
_WARM_UP = 5
_MOMENTUM, _MEMORY = 0.8, 0.98


def adapt(
    weights: Weights, history: History, observed: np.ndarray, origins: Origins
) -> dict[str, np.ndarray]:
    """Each step takes the next `ORIGINS_PER_STEP` origins. Targets in gaps teach nothing."""
    weights = {name: own.astype(np.float32) for name, own in weights.items()}
    means, squares = ({name: np.zeros_like(own) for name, own in weights.items()} for _ in "ms")
    steps = len(origins) // ORIGINS_PER_STEP
    for step in range(steps):
        batch = origins.take(slice(step * ORIGINS_PER_STEP, (step + 1) * ORIGINS_PER_STEP))
        features = describe(history, batch)
        targets = features.scaled(history.values[batch.targets])
        slopes = gradients(weights, features, targets, observed[batch.targets].astype(np.float32))
        size = sum(float(np.vdot(slope, slope)) for slope in slopes.values()) ** 0.5 + 1e-12
        rate = _RATE * min((step + 1) / _WARM_UP, 1, 2 * (1 - step / steps))
        rate *= (1 - _MEMORY ** (step + 1)) ** 0.5 / (1 - _MOMENTUM ** (step + 1))
        for name, slope in slopes.items():
            slope /= size
            means[name] += (1 - _MOMENTUM) * (slope - means[name])
            squares[name] += (1 - _MEMORY) * (slope * slope - squares[name])
            weights[name] -= rate * means[name] / (np.sqrt(squares[name]) + 1e-6)
    return weights
