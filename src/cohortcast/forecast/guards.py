"""Keeps forecasts that feed on themselves plausible."""

import numpy as np

from cohortcast.forecast.baselines.naive import note_runaways
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import zero_floor

_LARGEST_GROWTH = 100


def within_bounds(forecasts: np.ndarray, panel: Panel, hidden: np.ndarray) -> np.ndarray:
    """Clip (series, windows, ...) forecasts in place, by what was known before each window.

    A series that was never negative stays so, and none grows a hundredfold past its largest value.
    """
    floors = zero_floor(panel, hidden)
    for window, count in enumerate(hidden):
        edges = np.column_stack([panel.offsets[:-1], panel.offsets[1:] - count]).ravel()
        edges = edges[:-1] if count == 0 else edges
        shape = (-1, *[1] * (forecasts.ndim - 2))
        lowest = np.minimum.reduceat(panel.values, edges)[::2].reshape(shape)
        highest = np.maximum.reduceat(panel.values, edges)[::2].reshape(shape)
        limit, own = _LARGEST_GROWTH * np.maximum(highest, -lowest), forecasts[:, window]
        runaway = (np.abs(own) > limit) & (limit > 0)
        note_runaways(panel.ids[runaway.reshape(len(panel), -1).any(axis=1)])
        np.clip(own, np.maximum(floors[:, window].reshape(shape), -limit), limit, out=own)
    return forecasts
