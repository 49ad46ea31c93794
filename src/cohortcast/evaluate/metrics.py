"""Forecast metrics. Each is a pointwise error and an aggregation; percentages are fractions."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

import numpy as np

from cohortcast._runtime.errors import InputError, warn

DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
# The metrics that divide by a series' naive error, and those that read quantiles.
SCALED = ("mase", "sql")
OF_QUANTILES = ("sql", "wql")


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

    @property
    def quantile_loss(self) -> np.ndarray:
        """Twice the pinball loss, averaged over the quantiles that were forecast."""
        columns = {key: values for key, values in self.bounds.items() if key.startswith("-q-")}
        if not columns:
            raise InputError("This metric needs quantiles. Backtest with some, such as 0.1 to 0.9.")
        total = np.zeros(len(self.truth))
        for suffix, values in columns.items():
            total += pinball(self.truth - values, float(suffix.removeprefix("-q-")) / 100)
        if bad := int((~np.isfinite(total)).sum()):
            raise InputError(f"{bad:,} points have quantiles that are not finite. Correct them.")
        return 2 * total / len(columns)


def quantiles_for(metrics: Collection[str]) -> tuple[float, ...]:
    """The quantiles to forecast for these metrics, if the user names none."""
    return DECILES if any(name in OF_QUANTILES for name in metrics) else ()


def pinball(excess: np.ndarray, probability: float) -> np.ndarray:
    """The loss of a quantile that the truth exceeds by `excess`."""
    return np.maximum(probability * excess, (probability - 1) * excess)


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


def _scaled(errors: np.ndarray, s: Scored) -> float:
    if s.scales is None:
        raise InputError("MASE and SQL are scaled by the training data. Pass that data as history.")
    return _mean(_ratios(_series_means(errors, s.series, len(s.scales)), s.scales))


def _smape_series(s: Scored) -> float:
    means = _series_means(_ratios(2 * s.miss, s.both_sizes), s.series)
    if count := np.isnan(means[np.unique(s.series)]).sum():
        message = f"smape_series leaves out {count:,} series whose values and forecasts are all 0."
        warn(message)
    return _mean(means)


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
    "smape_series": _smape_series,
    # DeepGLO: over |y + forecast|, and only where y is not zero.
    "smape_nonzero": lambda s: _mean(
        _ratios(2 * s.miss, np.abs(s.truth + s.forecast) * (s.truth != 0))
    ),
    # MixSeq: without the factor 2.
    "smape_half": lambda s: _mean(_ratios(s.miss, s.both_sizes)),
    "mae": lambda s: _mean(s.miss),
    "rmse": lambda s: float(np.sqrt(_mean(s.miss**2))),
    "mase": lambda s: _scaled(s.miss, s),
    # Quantile losses, doubled and relative to the truth. The median's is the WAPE.
    "r50": lambda s: _share_of_truth(s.miss, s),
    "r90": lambda s: _share_of_truth(2 * pinball(s.truth - s.bound("hi", 80), 0.9), s),
    # The mean loss of all quantiles: scaled as MASE is, and weighted as WAPE is.
    "sql": lambda s: _scaled(s.quantile_loss, s),
    "wql": lambda s: _share_of_truth(s.quantile_loss, s),
}
