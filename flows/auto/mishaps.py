"""Mishaps that are planted in real series, and the error that a forecast then has."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cohortcast.panel.gaps import fill_gaps
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY
from cohortcast.panel.windows import window_values

CLEAN, TYPO = "none", "value 100 times too large"

# (points before the test, a season, a year, random) -> the stretch that is hit, and its factor
Mishap = Callable[[int, int, int, np.random.Generator], tuple[slice, float]]


def _one_of_the_last_five(factor: float) -> Mishap:
    def mishap(known: int, season: int, year: int, rng: np.random.Generator) -> tuple[slice, float]:
        at = max(known - 1 - int(rng.integers(5)), 0)
        return slice(at, at + 1), factor

    return mishap


def _lately(known: int, season: int, year: int) -> int:
    """Three weeks of daily data, and else eight months or their like."""
    return max(known - (3 * season if year > 52 else max(4, 2 * year // 3)), 1)


def _a_year_ago(factor: float) -> Mishap:
    def mishap(known: int, season: int, year: int, rng: np.random.Generator) -> tuple[slice, float]:
        return slice(max(known - year, 0), max(known - year + max(year // 4, 1), 0)), factor

    return mishap


MISHAPS: dict[str, Mishap] = {
    TYPO: _one_of_the_last_five(100),
    "value 100 times too small": _one_of_the_last_five(0.01),
    "level tripled": lambda known, season, year, _: (slice(_lately(known, season, year), None), 3),
    "item stopped": lambda known, season, year, _: (slice(_lately(known, season, year), None), 0),
    "slump that ended": _a_year_ago(0.1),
}
# The peers are not run on these.
FURTHER_MISHAPS: dict[str, Mishap] = {
    "season missing": lambda known, season, *_: (
        slice(max(known - season - 1, 1), known - 1),
        np.nan,
    ),
}


def spoil(panel: Panel, h: int, mishap: str, rng: np.random.Generator) -> tuple[Panel, np.ndarray]:
    """The panel with a tenth of its series hit, and by what factor each one's future has grown."""
    values, units, season = panel.values.copy(), np.ones(len(panel)), panel.calendar.season
    year = 52 * season if panel.calendar.duration == DAY else max(panel.calendar.seasons, default=1)
    for i in rng.permutation(len(panel))[: max(len(panel) // 10, 1)] if mishap != CLEAN else ():
        plant = (MISHAPS | FURTHER_MISHAPS)[mishap]
        stretch, factor = plant(panel.lengths[i] - h, season, year, rng)
        values[panel.offsets[i] : panel.offsets[i + 1]][stretch] *= factor
        units[i] = max(factor, 1) if stretch.stop is None else 1
    observed = panel.observed & ~np.isnan(values)
    fill_gaps(values, panel.offsets, panel.missing, season)
    return replace(panel, values=values, observed=observed), units


def usual_changes(panel: Panel) -> np.ndarray:
    """Each series' mean absolute change over a season, or over a step if it is shorter."""
    season = panel.calendar.season
    return np.array(
        [
            (np.abs(x[season:] - x[:-season]) if len(x) > season else np.abs(np.diff(x))).mean()
            for x in map(panel.series, range(len(panel)))
        ]
    )


def scaled_error(forecasts: np.ndarray, panel: Panel, scales: np.ndarray) -> float:
    """Of (series, 1, h) forecasts of the panel's end: the mean over series, each over its scale."""
    h = forecasts.shape[2]
    errors = np.abs(forecasts - window_values(panel, np.array([h]), h))
    counts = (~np.isnan(errors)).sum(axis=(1, 2))
    scored = (scales > 0) & (counts > 0)
    return float((np.nansum(errors, axis=(1, 2))[scored] / (counts * scales)[scored]).mean())
