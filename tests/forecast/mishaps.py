"""Seeded panels of every frequency, for one mishap at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cohortcast.forecast import Auto

# Frequency -> steps in a season, a usual horizon, and the fewest and most points.
SHAPES = {
    "h": (24, 24, 400, 900),
    "D": (7, 14, 60, 500),
    "W": (52, 13, 160, 260),
    "MS": (12, 12, 48, 120),
    "QS": (4, 8, 24, 60),
}


@dataclass
class Drawn:
    """(series, steps) `values` and the noiseless `future`. The first series meets the mishap."""

    values: np.ndarray
    future: np.ndarray
    dates: pd.DatetimeIndex
    season: int

    def frame(self):
        return pd.DataFrame(self.values.T, index=self.dates)

    def forecast(self, **settings):
        h = self.future.shape[1]
        return Auto(**settings).fit(self.frame(), h).predict()["auto"].to_numpy().reshape(-1, h)

    def misses(self, **settings):
        """Each series' mean error, as a share of its level."""
        errors = np.abs(self.forecast(**settings) - self.future).mean(axis=1)
        return errors / np.abs(self.future).mean(axis=1)


def draw(seed, frequency, length=None):
    rng = np.random.default_rng([seed, len(frequency), ord(frequency[0])])
    season, h, fewest, most = SHAPES[frequency]
    length, count = length or rng.integers(fewest, most), rng.integers(1, 9)
    steps = np.arange(length + h)
    wave = rng.uniform(0, 0.4) * np.sin(2 * np.pi * (steps / season + rng.random()))
    trend = 1 + rng.uniform(-0.2, 0.4) * steps / length
    levels = rng.choice([1, 1, -1]) * 10 ** rng.uniform(0, 5, (count, 1))
    course = levels * trend * (1 + wave)
    values = course * rng.normal(1, rng.uniform(0.01, 0.05), course.shape)
    dates = pd.date_range(end="2019-12-01", periods=length, freq=frequency)
    return Drawn(values[:, :length], course[:, length:], dates, season)
