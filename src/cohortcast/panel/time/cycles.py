"""The calendar's cycles, which networks take as covariates."""

import numpy as np

from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY

_DAYS_IN_A_YEAR = 365.2425


def calendar_periods(panel: Panel) -> np.ndarray:
    """The periods, in steps, of up to three harmonics of each cycle that the data holds twice."""
    cycles: list[float] = list(panel.calendar.seasons)
    if panel.calendar.duration == DAY and panel.calendar.unit != "slot":
        cycles += [_DAYS_IN_A_YEAR / 12, _DAYS_IN_A_YEAR]
    seen = [cycle for cycle in cycles if 2 * cycle <= panel.lengths.max()]
    return np.array([cycle / k for cycle in seen for k in (1, 2, 3) if cycle >= 2 * k], dtype=float)
