"""Finds a season where the calendar names none, and takes a season out of each series.

Adjustment is the classical decomposition with two departures: recent cycles count more, and the
indices are shrunk by the share of their variance that is noise (Miller and Williams, 2003), which
takes the place of a yes-or-no test for seasonality.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cohortcast.linear.jit import frozen, kernel, subroutine
from cohortcast.linear.loops import mean_of

_DECAY = 0.85  # The weight of a cycle, relative to the next one.
_LONGEST_SEASON = 400
_SERIES_SEARCHED = 200


def find_season(values: np.ndarray, offsets: np.ndarray) -> int:
    """The period at which the series repeat, or 1 if they clearly do at none.

    A smooth season shows in the values, where it must be strong, as a random walk has waves too.
    A jagged one shows in the changes, even under a trend.
    """
    lengths = np.diff(offsets)
    width = min(int(np.median(lengths)), 10 * _LONGEST_SEASON)
    if width < 12:
        return 1
    stops = offsets[1:][lengths >= width]
    stops = stops[:: -(-len(stops) // _SERIES_SEARCHED)]
    recent = values[stops[:, None] + np.arange(-width, 0)]
    time = np.linspace(-1, 1, width)
    level = recent - np.outer(recent @ time / (time @ time), time)
    smooth = _first_peak(_autocorrelation(level), 0.6)
    chance = max(0.1, 4 / np.sqrt(recent.size))
    return smooth if smooth > 1 else _first_peak(_autocorrelation(np.diff(recent)), chance)


def _autocorrelation(rows: np.ndarray) -> np.ndarray:
    """Pooled over the rows, up to two thirds of their length. Outliers are clipped."""
    width = rows.shape[1]
    rows = rows - rows.mean(axis=1, keepdims=True)
    sizes = np.abs(rows).mean(axis=1, keepdims=True)
    rows = np.clip(rows / np.where(sizes > 0, sizes, 1), -4, 4)
    power = (np.abs(np.fft.rfft(rows, 2 * width)) ** 2).sum(axis=0)
    covariance = np.fft.irfft(power)[: 2 * width // 3] / (width - np.arange(2 * width // 3))
    return covariance / max(covariance[0], 1e-12)


def _first_peak(correlation: np.ndarray, least: float) -> int:
    """The shortest period that is nearly the best, judged by all of its multiples."""
    periods = np.arange(2, min(len(correlation) // 2, _LONGEST_SEASON + 1))
    repeats = np.array([correlation[period::period].mean() for period in periods])
    # A smooth series is correlated at every short lag; a season comes back after a fall.
    fall = np.maximum(np.minimum.accumulate(correlation)[periods], 0)
    rise = np.minimum(repeats, correlation[periods]) - fall
    if rise.max() <= least:
        return 1
    near = np.flatnonzero(rise >= 0.8 * rise.max())
    near = near[periods[near] < 1.25 * periods[near[0]]]
    return int(periods[near[repeats[near].argmax()]])


@dataclass(frozen=True)
class SeasonalPattern:
    """(series, season) `factors` and `shifts`, counted from each series' first point.

    A positive series has factors; any other has shifts.
    """

    factors: np.ndarray
    shifts: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, starts: np.ndarray, stops: np.ndarray, season: int) -> Self:
        """Measure each `values[start:stop]`. A series of under two seasons has no pattern."""
        factors, shifts = np.ones((len(starts), season)), np.zeros((len(starts), season))
        if season > 1:
            bounds = frozen(starts, np.int64), frozen(stops, np.int64)
            _measure(frozen(values, np.float64), *bounds, np.empty((4, season)), factors, shifts)
        return cls(factors, shifts)

    def remove(self, values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """The adjusted values of series that are stored end to end."""
        series = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        phase = (np.arange(len(values)) - offsets[series]) % self.factors.shape[1]
        return (values - self.shifts[series, phase]) / self.factors[series, phase]

    def restore(self, forecasts: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Put the season into (series, windows, h) forecasts made after `known` points."""
        phase = (known[:, :, None] + np.arange(forecasts.shape[2])) % self.factors.shape[1]
        series = np.arange(len(known))[:, None, None]
        return forecasts * self.factors[series, phase] + self.shifts[series, phase]


@subroutine
def _noise(x: np.ndarray, season: int, relative: bool) -> float:
    """The variance of a swing, going by the changes over a season."""
    count, total = len(x) - season, 0.0
    drift = mean_of(x, season, len(x)) - mean_of(x, 0, count)
    for t in range(count):
        total += (x[t + season] - x[t] - drift) ** 2
    return total / (2 * count - 2) / (mean_of(x, 0, len(x)) ** 2 if relative else 1.0)


@kernel
def _measure(
    values: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    work: np.ndarray,
    factors: np.ndarray,
    shifts: np.ndarray,
) -> None:
    season = factors.shape[1]
    half = season // 2
    sums, squares, weights, squared_weights = work[0], work[1], work[2], work[3]
    for i in range(len(starts)):
        x = values[starts[i] : stops[i]]
        if len(x) < 2 * season:
            continue
        positive, window = True, 0.0
        for t in range(len(x)):
            positive &= x[t] > 0
        for t in range(2 * half):
            window += x[t]
        for phase in range(season):
            sums[phase] = squares[phase] = weights[phase] = squared_weights[phase] = 0.0
        for t in range(half, len(x) - half):
            window += x[t + half]
            ends = (x[t - half] + x[t + half]) / 2 if season % 2 == 0 else 0.0
            trend = (window - ends) / season
            window -= x[t - half]
            swing = x[t] / trend - 1 if positive and trend > 0 else x[t] - trend
            weight = _DECAY ** ((len(x) - half - 1 - t) // season)
            sums[t % season] += weight * swing
            squares[t % season] += weight * swing**2
            weights[t % season] += weight
            squared_weights[t % season] += weight**2
        freedom = scatter = inverse_count = centre = signal = 0.0
        for phase in range(season):
            freedom += weights[phase] - squared_weights[phase] / weights[phase]
            scatter += squares[phase] - sums[phase] * (sums[phase] / weights[phase])
            inverse_count += squared_weights[phase] / weights[phase] ** 2 / season
            centre += sums[phase] / weights[phase] / season
        for phase in range(season):
            signal += (sums[phase] / weights[phase] - centre) ** 2 / (season - 1)
        # With hardly two swings at any phase, their scatter says nothing of the noise.
        variance = scatter / freedom if 3 * freedom >= season else _noise(x, season, positive)
        noise = variance * inverse_count
        kept = max(0.0, 1 - noise / signal) if signal > 0 else 0.0
        for phase in range(season):
            index = kept * (sums[phase] / weights[phase] - centre)
            if positive:
                factors[i, phase] = max(1 + index, 0.01)
            else:
                shifts[i, phase] = index
