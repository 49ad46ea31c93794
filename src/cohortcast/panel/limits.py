"""Limits on the size of a request and of its values, checked before any work is done."""

from math import prod

import numpy as np

from cohortcast._runtime.errors import InputError, check_count
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import spell_time

MAX_HORIZON = 100_000
MAX_FORECASTS = 500_000_000
MAX_MAGNITUDE = 1e100  # Models multiply values, and their squares must stay finite.

# What is counted -> a usual number of it, and how to ask for less.
_FACTORS = {
    "series": (100_000, "forecast fewer series at a time"),
    "steps": (500, "shorten the horizon"),
    "windows": (50, "use fewer windows"),
    "quantiles": (10, "ask for fewer quantiles and levels"),
    "paths": (200, "ask for fewer paths"),
}


def check_horizon(
    h: int, series: int = 1, *, windows: int = 1, quantiles: int = 1, paths: int = 1
) -> int:
    """Return `h`, unless the request cannot be meant. An interval counts as two `quantiles`."""
    h = check_count("The horizon", h)
    if h > MAX_HORIZON:
        raise InputError(
            f"A horizon of {h:,} is over the limit of {MAX_HORIZON:,} steps. Shorten the horizon."
        )
    asked = zip(_FACTORS, (series, h, windows, quantiles, paths), strict=True)
    counts = {name: int(count) for name, count in asked if count > 1}
    if (size := prod(counts.values())) > MAX_FORECASTS:
        excess = {name: count / _FACTORS[name][0] for name, count in counts.items()}
        first, *others = sorted(excess, key=excess.__getitem__, reverse=True)
        causes = [first, *(name for name in others if excess[name] > 1)]
        remedy = ", or ".join(_FACTORS[name][1] for name in causes)
        raise InputError(
            f"{' × '.join(f'{count:,} {name}' for name, count in counts.items())} make {size:,} "
            f"values. The limits are {MAX_HORIZON:,} steps and {MAX_FORECASTS:,} values. "
            f"{remedy.capitalize()}."
        )
    return h


def check_magnitude(panel: Panel) -> Panel:
    """Return the panel, unless a value is too large to compute with."""
    if max(panel.values.max(), -panel.values.min()) > MAX_MAGNITUDE:
        at = int((np.abs(panel.values) > MAX_MAGNITUDE).argmax())
        series = np.searchsorted(panel.offsets, [at], side="right") - 1
        time = panel.take(series).times_at(at - panel.offsets[series])[0]
        name = str(panel.ids[series[0]])
        raise InputError(
            f"Series {name!r} at {spell_time(time)} is {panel.values[at]:.3g}, "
            f"and models take values up to {MAX_MAGNITUDE:g}. Correct it, or use a larger unit."
        )
    return panel
