"""Closed days are exactly zero, and a series that was never negative stays so."""

from functools import partial

import numpy as np

from cohortcast.forecast.auto.checks.check import Check, NoThresholds
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.direct.zeros import closed_steps, respect_zero
from cohortcast.panel.panel import Panel


def _respect(sheet: Sheet, _: NoThresholds) -> None:
    panel, tamed = sheet.panel, sheet.tamed
    is_open = ~closed_steps(panel.values, panel.offsets, sheet.hidden, sheet.h, sheet.seasons)
    sheet.factors, sheet.shifts = sheet.factors * is_open, sheet.shifts * is_open
    sheet.finishes.append(partial(_above_zero, tamed, sheet.hidden, sheet.median))


def _above_zero(panel: Panel, hidden: np.ndarray, median: bool, points: np.ndarray) -> np.ndarray:
    respect_zero(points, panel.values, panel.offsets, hidden, median)
    return points + 0.0  # No negative zero.


CHECK = Check("zeros", _respect)
