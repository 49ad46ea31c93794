"""The shape of series whose values are somewhere else."""

import numpy as np

from cohortcast.panel.panel import Panel, offsets_of
from cohortcast.panel.time.calendar import Calendar


def outline(lengths: np.ndarray, calendar: Calendar) -> Panel:
    """A panel of zeros that take no memory, for the rules that read only lengths and calendar."""
    offsets, count = offsets_of(lengths), len(lengths)
    values, observed = np.broadcast_to(0.0, offsets[-1]), np.broadcast_to(True, offsets[-1])
    return Panel(values, observed, offsets, np.arange(count), np.broadcast_to(0, count), calendar)
