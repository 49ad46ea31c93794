"""One limit on the size of a request, checked before any memory is taken for it."""

from math import prod

from cohortcast._runtime.errors import InputError, check_count

MAX_HORIZON = 100_000
MAX_FORECASTS = 500_000_000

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
            f"values, and the limit is {MAX_FORECASTS:,}. {remedy.capitalize()}."
        )
    return h
