"""Forecast metrics. Each is a pointwise error and an aggregation; percentages are fractions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from cohortcast._runtime.errors import InputError


@dataclass(frozen=True)
class Scored:
    """Flat arrays over the scored points. `scales` has one naive error per series."""

    truth: np.ndarray
    forecast: np.ndarray
    series: np.ndarray
    bounds: Mapping[str, np.ndarray] = field(default_factory=dict)
    scales: np.ndarray | None = None

    @property
    def miss(self) -> np.ndarray:
        return np.abs(self.truth - self.forecast)

    @property
    def both_sizes(self) -> np.ndarray:
        return np.abs(self.truth) + np.abs(self.forecast)

    def bound(self, side: str, level: float) -> np.ndarray:
        if (suffix := f"-{side}-{level:g}") not in self.bounds:
            raise InputError(f"This metric needs {level:g}% intervals. Backtest with that level.")
        return self.bounds[suffix]


def _ratios(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    """NaN where the denominator is zero."""
    return np.divide(top, bottom, out=np.full(np.shape(top), np.nan), where=bottom > 0)


def _mean(values: np.ndarray) -> float:
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if defined.size else np.nan


def _series_means(values: np.ndarray, series: np.ndarray, count: int = 0) -> np.ndarray:
    defined = ~np.isnan(values)
    totals = np.bincount(series[defined], values[defined], count)
    return _ratios(totals, np.bincount(series[defined], minlength=count))


def _share_of_truth(errors: np.ndarray, s: Scored) -> float:
    return float(_ratios(errors.sum(), np.abs(s.truth).sum()))


def _mase(s: Scored) -> float:
    if s.scales is None:
        raise InputError("MASE is scaled by the training data. Pass that data as history.")
    return _mean(_ratios(_series_means(s.miss, s.series, len(s.scales)), s.scales))


def _r90(s: Scored) -> float:
    excess = s.truth - s.bound("hi", 80)
    return _share_of_truth(2 * np.maximum(0.9 * excess, -0.1 * excess), s)


def coverage(level: float) -> Callable[[Scored], float]:
    return lambda s: float(
        np.mean((s.bound("lo", level) <= s.truth) & (s.truth <= s.bound("hi", level)))
    )


METRICS: dict[str, Callable[[Scored], float]] = {
    "wape": lambda s: _share_of_truth(s.miss, s),
    "mape": lambda s: _mean(_ratios(s.miss, np.abs(s.truth))),
    # Cluster-and-Conquer: the mean over all points.
    "smape": lambda s: _mean(_ratios(2 * s.miss, s.both_sizes)),
    # CPAGM and the Monash archive: the mean over series of each one's mean.
    "smape_series": lambda s: _mean(_series_means(_ratios(2 * s.miss, s.both_sizes), s.series)),
    # DeepGLO: over |y + forecast|, and only where y is not zero.
    "smape_nonzero": lambda s: _mean(
        _ratios(2 * s.miss, np.abs(s.truth + s.forecast) * (s.truth != 0))
    ),
    # MixSeq: without the factor 2.
    "smape_half": lambda s: _mean(_ratios(s.miss, s.both_sizes)),
    "mae": lambda s: _mean(s.miss),
    "rmse": lambda s: float(np.sqrt(_mean(s.miss**2))),
    "mase": _mase,
    # Quantile losses, doubled and relative to the truth. The median's is the WAPE.
    "r50": lambda s: _share_of_truth(s.miss, s),
    "r90": _r90,
}
