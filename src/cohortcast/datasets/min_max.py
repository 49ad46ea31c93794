"""Min-max scaling, for benchmarks whose published errors are in scaled units."""

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast.panel.panel import Panel


def min_max_scaled(panel: Panel, held_out: int, *, per_series: bool) -> Panel:
    """Map the training range, of each series or of the whole panel, to [0, 1].

    The last `held_out` points of each series do not count toward the range, and may fall outside.
    """
    training = panel.drop_last(held_out)
    if len(training) < len(panel):
        raise InputError(f"Some series have no point before the last {held_out:,}. Hold out fewer.")
    low = np.minimum.reduceat(training.values, training.offsets[:-1])
    high = np.maximum.reduceat(training.values, training.offsets[:-1])
    if not per_series:
        low[:], high[:] = low.min(), high.max()
    width = np.where(high > low, high - low, 1.0)
    return panel.with_values(
        (panel.values - low.repeat(panel.lengths)) / width.repeat(panel.lengths)
    )
