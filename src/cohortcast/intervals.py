"""Turns validation errors into quantiles and sample paths (split conformal prediction).

Errors are divided by each series' recent volatility, so that series of any size share a pool.
There is one pool per cohort and horizon step; a small cohort borrows the errors of all.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from statistics import NormalDist

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast.panel.panel import Panel

MIN_POOL = 100
MAX_POOL = 20_000
# What a bound or a quantile adds to its model's column: the kind, and the level or percent.
SUFFIX = re.compile(r"-(lo|hi|q)-([\d.]+)(e-\d+)?$")


def check_levels(level: Sequence[float] | float | None) -> list[float]:
    """Distinct interval levels in percent, narrowest first."""
    levels = [] if level is None else list(np.atleast_1d(np.asarray(level, dtype=object)))
    if not all(isinstance(one, Real) and 1 <= float(one) < 100 for one in levels):
        raise InputError(f"A level is a percentage from 1 to below 100, such as 80, not {level!r}.")
    return sorted({float(one) for one in levels})


def check_quantiles(quantiles: Sequence[float] | float | None) -> list[float]:
    """Distinct probabilities, lowest first."""
    given = [] if quantiles is None else list(np.atleast_1d(np.asarray(quantiles, dtype=object)))
    if not all(isinstance(one, Real) and 0 < float(one) < 1 for one in given):
        raise InputError(f"A quantile is a number between 0 and 1, such as 0.9, not {quantiles!r}.")
    return sorted({round(float(one), 8) for one in given})


def count_quantiles(levels: Sequence[float], quantiles: Sequence[float]) -> int:
    return 2 * len(levels) + len(quantiles)


def quantile_columns(quantiles: Sequence[float]) -> dict[str, float]:
    """Each quantile's column suffix, as in "-q-10", and its probability."""
    return {f"-q-{100 * quantile:.8g}": quantile for quantile in quantiles}


def bounds_of(levels: Sequence[float]) -> dict[str, float]:
    """Each interval bound's column suffix and probability, lowest first."""
    lower = {f"-lo-{level:g}": (100 - level) / 200 for level in reversed(levels)}
    return lower | {f"-hi-{level:g}": (100 + level) / 200 for level in levels}


def error_scales(panel: Panel, hidden: np.ndarray, points: np.ndarray) -> np.ndarray:
    """How large the errors of (series, windows, h) forecasts should be, up to a common factor.

    It is the mean absolute change just before each window, which a quiet period can at most halve.
    The variance then grows with the forecast, as that of counts does.
    """
    memory = max(24, 4 * max(panel.calendar.seasons, default=1))
    lately = max(8, 2 * max(panel.calendar.seasons, default=1))
    recent = panel.keep_last(int(hidden.max()) + memory)
    # Running totals cross series, so each is first brought to a size near 1.
    known = recent.drop_last(hidden.max())
    units = np.maximum.reduceat(np.abs(known.values), known.offsets[:-1])
    units = np.where(units > 0, units, 1.0)
    values = recent.values / units.repeat(recent.lengths)
    stops = recent.offsets[1:, None] - hidden
    starts, late = (np.maximum(stops - n, recent.offsets[:-1, None]) for n in (memory, lately))
    size = _window_means(np.abs(values), starts, stops)
    usual, current = (
        _mean_changes(values, at, stops, panel.calendar.season) for at in (starts, late)
    )
    change = np.where(usual > 0, np.maximum(current, usual / 2), size / (stops - starts))
    change, size = ((part * units[:, None])[:, :, None] for part in (change, size))
    return change * np.sqrt((1 + np.abs(points) / np.where(size > 0, size, np.inf)) / 2)


def _window_means(values: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    totals = np.concatenate([[0.0], np.cumsum(values)])
    return (totals[stops] - totals[np.minimum(starts, stops)]) / np.maximum(stops - starts, 1)


def _mean_changes(
    values: np.ndarray, starts: np.ndarray, stops: np.ndarray, season: int
) -> np.ndarray:
    """The mean absolute change over one step or one season, whichever is less; 0 if none."""
    least = np.full(stops.shape, np.inf)
    for lag in {1, season}:
        means = _window_means(np.abs(values - np.roll(values, lag)), starts + lag, stops)
        least = np.where((stops - starts >= 2 * lag) & (means > 0), np.minimum(least, means), least)
    return np.where(np.isfinite(least), least, 0.0)


@dataclass(frozen=True)
class ErrorPool:
    """(trajectories, steps) scaled errors, NaN in gaps, and the cohort of each trajectory."""

    errors: np.ndarray
    cohorts: np.ndarray

    @classmethod
    def of(cls, errors: np.ndarray, scales: np.ndarray, cohorts: np.ndarray) -> "ErrorPool":
        """Pool (series, windows, steps) errors, each the truth less the forecast."""
        scaled = (errors / np.where(scales > 0, scales, np.nan)).reshape(-1, errors.shape[2])
        cohorts = np.repeat(cohorts, errors.shape[1])
        kept = np.flatnonzero(~np.isnan(scaled).all(axis=1))
        if len(kept) > MAX_POOL:
            kept = np.sort(np.random.default_rng(0).choice(kept, MAX_POOL, replace=False))
        return cls(scaled[kept], cohorts[kept])

    def quantiles(self, cohorts: np.ndarray, h: int, probabilities: np.ndarray) -> np.ndarray:
        """(probabilities, series, h) quantiles of the scaled error."""
        shared = _conformal_quantiles(self.errors, probabilities)
        table = np.repeat(shared[:, None], cohorts.max() + 1, axis=1)
        for cohort in self._large_cohorts(cohorts):
            own = self.errors[self.cohorts == cohort]
            enough = (~np.isnan(own)).sum(axis=0) >= MIN_POOL
            table[:, cohort] = np.where(enough, _conformal_quantiles(own, probabilities), shared)
        steps = self.errors.shape[1]
        growth = np.sqrt(np.maximum(np.arange(1, h + 1) / steps, 1))
        return (table[:, :, np.minimum(np.arange(h), steps - 1)] * growth)[:, cohorts]

    def draw(self, cohorts: np.ndarray, h: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """(series, count, h) whole trajectories, which keeps the correlation between steps."""
        if not len(self.errors):
            return rng.standard_normal((len(cohorts), count, h)).cumsum(axis=2)
        picks = rng.integers(len(self.errors), size=(len(cohorts), count))
        for cohort in self._large_cohorts(cohorts):
            members = cohorts == cohort
            picks[members] = rng.choice(
                np.flatnonzero(self.cohorts == cohort), picks[members].shape
            )
        steps = self.errors.shape[1]
        growth = np.sqrt(np.maximum(np.arange(1, h + 1) / steps, 1))
        return (np.nan_to_num(self.errors)[:, np.minimum(np.arange(h), steps - 1)] * growth)[picks]

    def _large_cohorts(self, wanted: np.ndarray) -> np.ndarray:
        return np.intersect1d(np.flatnonzero(np.bincount(self.cohorts) >= MIN_POOL), wanted)


def _conformal_quantiles(errors: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """(probabilities, steps) order statistics, rounded outward. Without errors, a random walk's."""
    counts = (~np.isnan(errors)).sum(axis=0)
    normal = np.array([NormalDist().inv_cdf(p) for p in probabilities])
    walk = normal[:, None] * np.sqrt(np.arange(1, errors.shape[1] + 1))
    if not len(errors):
        return walk
    position = probabilities[:, None] * (counts + 1)
    rank = np.where(
        probabilities[:, None] < 0.5, np.floor(position + 1e-9), np.ceil(position - 1e-9)
    )
    index = np.clip(rank - 1, 0, np.maximum(counts - 1, 0)).astype(np.int64)
    return np.where(counts >= 3, np.take_along_axis(np.sort(errors, axis=0), index, axis=0), walk)


def around(point: np.ndarray, quantiles: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Move (probabilities, ...) quantiles so that none crosses the forecast."""
    lower = (probabilities < 0.5).reshape(len(probabilities), *[1] * point.ndim)
    return np.where(lower, np.minimum(quantiles, point), np.maximum(quantiles, point))
