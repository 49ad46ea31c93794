"""Forecast windows. Window `w` hides the last `hidden[w]` points of every series."""

import numpy as np

from cohortcast._runtime.fallbacks import note_fallback
from cohortcast.panel.panel import Panel

NOTHING_HIDDEN = np.zeros(1, dtype=np.int64)


def window_values(panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
    """(series, windows, h): what came true, with NaN in gaps. Needs `hidden >= h`."""
    at = panel.offsets[1:, None, None] - hidden[:, None] + np.arange(h)
    return np.where(panel.observed[at], panel.values[at], np.nan)


def repeat_season(
    panel: Panel, hidden: np.ndarray, h: int, season: int | None = None
) -> np.ndarray:
    """(series, windows, h) seasonal naive forecasts; the last value until a season is known."""
    season = season or panel.calendar.season
    stops = panel.offsets[1:, None] - hidden
    period = np.where(stops - panel.offsets[:-1, None] >= season, season, 1)[:, :, None]
    return panel.values[stops[:, :, None] - period + np.arange(h) % period]


def with_seasonal_naive(
    forecasts: np.ndarray,
    panel: Panel,
    hidden: np.ndarray,
    reason: str,
    failed: np.ndarray | None = None,
) -> np.ndarray:
    """(series, windows, h) forecasts with seasonal naive in the `failed` (series, windows).

    By default, those are the ones that are not finite. The user is told that "3 series `reason`
    and use seasonal naive".
    """
    failed = np.asarray(~np.isfinite(forecasts).all(axis=2)) if failed is None else failed
    if not (series := np.asarray(failed.any(axis=1))).any():
        return forecasts
    note_fallback(f"{reason} and use seasonal naive", panel.ids[series])
    naive = repeat_season(panel, hidden, forecasts.shape[2])
    return np.where(failed[:, :, None], naive, forecasts)


def zero_floor(panel: Panel, hidden: np.ndarray) -> np.ndarray:
    """(series, windows): zero where a series was never negative before the window, else -inf."""
    negatives = np.append(np.flatnonzero(panel.values < 0), panel.values.size)
    first = negatives[np.searchsorted(negatives, panel.offsets[:-1])]
    return np.where(first[:, None] >= panel.offsets[1:, None] - hidden, 0.0, -np.inf)


def validation_windows(panel: Panel, h: int, most: int = 100) -> tuple[np.ndarray, int]:
    """Windows at the end of the training data, earliest first, and how many steps each scores.

    They cover four horizons and two of the longest season, but at most a fifth of a typical
    series, or a third if one horizon needs it. Few series get more windows than many.
    """
    length = int(np.median(panel.lengths))
    steps = min(h, max(1, length // 3))
    longest_season = max(panel.calendar.seasons, default=1)
    wanted = max(4 * steps, 2 * longest_season, 500 // len(panel) * steps)
    span = max(steps, min(wanted, length // 5))
    count = min(most, span - steps + 1, max(2, 200_000 // (len(panel) * steps)))
    return np.unique(np.linspace(steps, span, count).round().astype(np.int64))[::-1].copy(), steps


def long_enough(panel: Panel, hidden: np.ndarray) -> np.ndarray:
    """Which series keep a fair share of points before the first validation window."""
    left = panel.lengths - hidden.max()
    return left >= max(1, np.median(left) // 4)
