"""DeepGLO's preparation of Wiki: each page's share of the day's traffic."""

from dataclasses import replace

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast.panel.panel import Panel

_TOTAL = 1e8


def daily_shares(panel: Panel) -> Panel:
    """The series that miss no step, scaled so that they add up to 1e8 at every step."""
    steps = int(panel.last_steps.max() - panel.first_steps.min()) + 1
    whole = (panel.lengths == steps) & np.logical_and.reduceat(panel.observed, panel.offsets[:-1])
    if not whole.any():
        raise InputError("Every series misses some step, so none is left. Use the data as it is.")
    panel = panel.take(whole)
    matrix = panel.values.reshape(len(panel), steps)
    totals = matrix.sum(axis=0)
    return replace(panel, values=(matrix * (_TOTAL / np.where(totals > 0, totals, 1))).ravel())
