"""Measures that describe each series: size, season, growth, noise and memory.

They are for reading, not for forecasting, and are the same whichever method formed the cohorts.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY, WEEK

_MOST_LAGS = 14
_FEWEST_POINTS = 8


@dataclass(frozen=True)
class Traits:
    """A row per series, with NaN where a series is too short or too flat to tell."""

    path: np.ndarray  # (series, steps): the last values over the level
    profile: np.ndarray  # (series, season): each position's excess over the trend, in levels
    memory: np.ndarray  # (series, lags): autocorrelation after trend and season
    level: np.ndarray  # the mean absolute value
    zeros: np.ndarray  # the share of zeros
    seasonality: np.ndarray  # the share of the variance around the trend that the profile explains
    growth: np.ndarray  # the change from the earlier half of the steps to the later
    noise: np.ndarray  # the step-to-step spread after trend and season, in levels


@contextmanager
def undefined_as_nan() -> Iterator[None]:
    """Let an empty mean or a ratio of zeros be NaN without a warning."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", RuntimeWarning)
        yield


def last_values(panel: Panel, steps: int) -> np.ndarray:
    """(series, steps) up to each series' end, with NaN in gaps and before its start."""
    at = panel.offsets[1:, None] + np.arange(-steps, 0)
    inside = at >= panel.offsets[:-1, None]
    at = np.where(inside, at, 0)
    return np.where(inside & panel.observed[at], panel.values[at], np.nan)


def half_window(panel: Panel) -> int:
    """Traits read twice this many steps: whole cycles, so that growth compares like with like."""
    calendar = panel.calendar
    if calendar.unit == "month":
        wanted = max(10, 36 // calendar.stride)
    elif calendar.duration and calendar.duration >= DAY:
        wanted = max(10, 52 * len(calendar.slots) or 52 * WEEK // calendar.duration)
    else:
        wanted = min(2 * max(calendar.seasons, default=50), 2016)
    half = max(1, min(wanted, int(np.median(panel.lengths)) // 2))
    cycle = max((season for season in calendar.seasons if season <= half), default=1)
    return half - half % cycle


@undefined_as_nan()
def measure(panel: Panel, half: int) -> Traits:
    values = last_values(panel, 2 * half)
    level = np.nanmean(np.abs(values), axis=1)
    path = values / level[:, None]
    season = panel.calendar.season if panel.calendar.season <= half else 1
    profile, remainder, seasonality = _decompose(path, season)
    # Column j is step `last + 1 + j` modulo the season, since the window holds whole seasons.
    by_step = (np.arange(season) - panel.last_steps[:, None] - 1) % season
    earlier, later = path[:, :half], path[:, half:]
    count = np.isfinite(values).sum(axis=1)
    growth = (np.nanmean(later, 1) - np.nanmean(earlier, 1)) / np.nanmean(np.abs(earlier), 1)
    comparable = np.isfinite(growth) & (np.isfinite(earlier).mean(axis=1) >= 0.5)
    remainder[count < _FEWEST_POINTS] = np.nan
    return Traits(
        path=path,
        profile=np.take_along_axis(profile, by_step, axis=1),
        memory=_autocorrelation(remainder, max(1, min(_MOST_LAGS, half // 2))),
        level=level,
        zeros=(values == 0).sum(axis=1) / count,
        seasonality=np.where((season > 1) & (count >= 2 * season), seasonality, np.nan),
        growth=np.where(comparable, growth, np.nan),
        noise=np.nanstd(np.diff(remainder), axis=1) / np.sqrt(2),
    )


def _decompose(path: np.ndarray, season: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Least squares on a line and a mean per position: the profile, the remainder, its strength."""
    count = np.isfinite(path).sum(axis=1)
    time = np.where(np.isfinite(path), np.arange(path.shape[1]), np.nan)
    cycles, cycle_time = (part.reshape(len(path), -1, season) for part in (path, time))
    y, t = (part - np.nanmean(part, axis=1, keepdims=True) for part in (cycles, cycle_time))
    slope = np.nan_to_num(np.nansum(y * t, axis=(1, 2)) / np.nansum(t * t, axis=(1, 2)))
    detrended = cycles - slope[:, None, None] * cycle_time
    detrended -= np.nanmean(detrended, axis=(1, 2), keepdims=True)
    profile = np.nanmean(detrended, axis=1)
    remainder = (detrended - profile[:, None]).reshape(path.shape)
    remainder[np.abs(remainder) < 1e-12] = 0
    # Counting degrees of freedom keeps a long season from explaining pure noise.
    left = np.nansum(remainder**2, axis=1) / (count - season - 1)
    whole = np.nansum(detrended**2, axis=(1, 2)) / (count - 2)
    return profile, remainder, np.where(whole > 1e-20, np.clip(1 - left / whole, 0, 1), 0.0)


def _autocorrelation(remainder: np.ndarray, lags: int) -> np.ndarray:
    known = np.nan_to_num(remainder)
    sums = [np.einsum("ij,ij->i", known[:, lag:], known[:, :-lag]) for lag in range(1, lags + 1)]
    return np.column_stack(sums) / np.einsum("ij,ij->i", known, known)[:, None]
