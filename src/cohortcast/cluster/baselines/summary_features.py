"""k-means on summary features: the baseline "GMFBC" of the CPAGM paper.

It follows Bandara, Bergmeir and Smyl (2020), who cluster the features of Hyndman, Wang and Laptev
(2015). Departures: trend and season come from moving averages, not STL, and the divergence
between neighbouring windows is that of Gaussians, not of kernel densities.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d
from scipy.special import entr

from cohortcast._runtime.errors import check_choice
from cohortcast._runtime.parallel import in_threads
from cohortcast.base import parameters
from cohortcast.cluster.feature_base import FeatureClusterer, kmeans_labels
from cohortcast.cluster.labels import members_of
from cohortcast.linear.rows import blocks
from cohortcast.linear.scaling import scales_of
from cohortcast.panel.panel import Panel

FEATURES = (
    *("mean", "deviation", "autocorrelation", "entropy", "crossings", "flat_spots"),
    *("trend", "linearity", "curvature", "spikiness", "seasonality", "peak", "trough"),
    *("lumpiness", "level_shift", "variance_shift", "divergence", "divergence_time"),
)
_FEWEST_POINTS = 4
_TINY = 1e-12

Features = dict[str, np.ndarray]


@parameters
class FeatureKMeans(FeatureClusterer):
    """Cohorts of series with similar trend, season, autocorrelation, entropy and shifts.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    log_sizes : bool, default=True
        Whether a series' mean and spread count by their logarithms. False takes the raw mean and
        variance, as the published method does.
    random_state : int or None, default=0
        Decides the starts of k-means.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    features_ : ndarray
        Each series' 18 features, standardised by `centre_` and `spread_`. A new series joins the
        nearest fitted one.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> FeatureKMeans(n_clusters=3).fit(sales).n_clusters_
    3
    """

    name = "feature-kmeans"

    n_clusters: int | None = None
    log_sizes: bool = True
    random_state: int | None = 0

    def _features(self, panel: Panel) -> np.ndarray:
        check_choice("value of log_sizes", self.log_sizes, (True, False))
        features = summary_features(panel, self.log_sizes)
        if not hasattr(self, "centre_"):
            deviation = features.std(axis=0)
            self.centre_ = features.mean(axis=0)
            self.spread_ = np.where(deviation > 1e-9, deviation, 1.0)
        return (features - self.centre_) / self.spread_

    def _partition(self, panel: Panel, h: int) -> np.ndarray:
        count = self._cohort_count(self.n_clusters, len(panel), default=min(5, len(panel) // 10))
        return kmeans_labels(self.features_, count, self._rng())


def summary_features(panel: Panel, log_sizes: bool = True) -> np.ndarray:
    """(series, features) in the order of `FEATURES`. A tiny series has only the first two."""
    mean, deviation = scales_of(panel, "standard")
    table = np.zeros((len(panel), len(FEATURES)))
    # Sizes span orders of magnitude, so the raw mean and variance put each large series alone.
    table.T[:2] = (np.arcsinh(mean), np.log(deviation)) if log_sizes else (mean, deviation**2)

    def describe(members: np.ndarray) -> None:
        at = panel.offsets[members, None] + np.arange(panel.lengths[members[0]])
        z = (panel.values[at] - mean[members, None]) / deviation[members, None]
        season = panel.calendar.season if z.shape[1] >= 2 * panel.calendar.season else 1
        found = _dependence(z) | _components(z, season) | _shifts(z, season)
        table[members, 2:] = np.column_stack([found[name] for name in FEATURES[2:]])

    alike = [at for length, at in members_of(panel.lengths).items() if length >= _FEWEST_POINTS]
    in_threads(describe, [at[block] for at in alike for block in blocks(panel.lengths[at])])
    return table


def _dependence(z: np.ndarray) -> Features:
    """Of (series, steps) standardised values, as in the two functions below."""
    power = uniform_filter1d(np.abs(np.fft.rfft(z)[:, 1:]) ** 2, max(1, z.shape[1] // 20))
    power = np.maximum(power, 0) + _TINY
    above = z > np.median(z, axis=1, keepdims=True)
    heights = (z - z.min(axis=1, keepdims=True)) / (np.ptp(z, axis=1, keepdims=True) + _TINY)
    tenths, steps = np.minimum((10 * heights).astype(int), 9), np.arange(z.shape[1])
    run_starts = np.maximum.accumulate(steps * (np.diff(tenths, prepend=-1) != 0), axis=1)
    return {
        "autocorrelation": (z[:, 1:] * z[:, :-1]).sum(axis=1) / z.shape[1],
        "entropy": entr(power / power.sum(axis=1, keepdims=True)).sum(1) / np.log(power.shape[1]),
        "crossings": (above[:, 1:] != above[:, :-1]).mean(axis=1),
        "flat_spots": ((steps - run_starts).max(axis=1) + 1) / z.shape[1],
    }


def _components(z: np.ndarray, season: int) -> Features:
    width = z.shape[1]
    span = season * max(1, width // (5 * season)) if season > 1 else max(3, width // 5)
    trend = uniform_filter1d(z, span, mode="nearest")
    phase = np.arange(width) % season
    indicator = np.equal.outer(phase, np.arange(season))
    cycle = (z - trend) @ indicator / indicator.sum(axis=0)
    seasonal = (cycle - cycle.mean(axis=1, keepdims=True))[:, phase]
    remainder = z - trend - seasonal
    basis, triangle = np.linalg.qr(np.vander(np.linspace(-1, 1, width), 3, increasing=True))
    _, linearity, curvature = (trend @ (basis * np.sign(np.diag(triangle)))).T / np.sqrt(width)

    def strength(component: np.ndarray) -> np.ndarray:
        total = (component + remainder).var(axis=1)
        return np.maximum(total - remainder.var(axis=1), 0) / (total + _TINY)

    return {
        "trend": strength(trend),
        "linearity": linearity,
        "curvature": curvature,
        # The spread of the leave-one-out variances is proportional to this.
        "spikiness": (remainder**2).var(axis=1),
        "seasonality": strength(seasonal),
        "peak": seasonal.max(axis=1),
        "trough": seasonal.min(axis=1),
    }


def _shifts(z: np.ndarray, season: int) -> Features:
    size = min(season if season > 1 else 10, z.shape[1] // 2)
    mean, square = (sliding_window_view(x, size, axis=1).mean(axis=2) for x in (z, z**2))
    variance = np.maximum(square - mean**2, 0) + 1e-2  # A flat window has a finite divergence.
    before, after = variance[:, :-size], variance[:, size:]
    jump = mean[:, size:] - mean[:, :-size]
    divergence = (np.log(after / before) + (before + jump**2) / after - 1) / 2
    return {
        "lumpiness": variance[:, ::size].var(axis=1),
        "level_shift": np.abs(jump).max(axis=1),
        "variance_shift": np.abs(after - before).max(axis=1),
        "divergence": np.log1p(divergence.max(axis=1)),
        "divergence_time": (divergence.round(9).argmax(axis=1) + size) / z.shape[1],
    }
