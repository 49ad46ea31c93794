"""The random parts that simulated series are built from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter


@dataclass(frozen=True)
class Frequency:
    """`day`, `week` and `year` are in steps, and 0 where the data is too coarse for one."""

    short: int
    long: int
    year: float
    day: int = 0
    week: int = 0


@dataclass
class Parts:
    """Draws for one series of `n` steps. Unless stated, a part has a size of about 1."""

    rng: np.random.Generator
    n: int
    frequency: Frequency

    @cached_property
    def t(self) -> np.ndarray:
        return np.arange(self.n)

    def chance(self, probability: float) -> bool:
        return self.rng.random() < probability

    def between(self, low: float, high: float) -> float:
        """Log-uniform."""
        return low * (high / low) ** self.rng.random()

    def shocks(self) -> np.ndarray:
        """Independent, often with heavy tails."""
        normal = self.rng.standard_normal(self.n)
        if self.chance(0.4):
            return normal
        spread = self.rng.uniform(0.2, 0.7)
        return normal * np.exp(spread * self.rng.standard_normal(self.n) - spread**2 / 2)

    def wander(self, memory: float, smoothness: float = 0.0) -> np.ndarray:
        """A stationary process that forgets in `memory` steps, and is smooth over `smoothness`."""
        keep = np.exp(-1 / memory)
        start = [keep * self.rng.standard_normal()]
        path = lfilter([np.sqrt(1 - keep**2)], [1, -keep], self.shocks(), zi=start)[0]
        return self.smoothed(path, smoothness) * np.sqrt(1 + smoothness / memory)

    def smoothed(self, path: np.ndarray, memory: float) -> np.ndarray:
        if memory <= 0:
            return path
        keep = np.exp(-1 / memory)
        return lfilter([1 - keep], [1, -keep], path, zi=[keep * path[0]])[0]

    def swings(self, period: float, damping: float) -> np.ndarray:
        """Waves of an uneven length, such as a business cycle's."""
        poles = [1, -2 * damping * np.cos(2 * np.pi / period), damping**2]
        path = lfilter([1], poles, self.shocks())
        return path / (path.std() + 1e-9)

    def volatility(self) -> np.ndarray | float:
        if self.chance(0.5):
            return 1.0
        return np.exp(self.rng.uniform(0.15, 0.6) * self.wander(self.between(5, 200)))

    def events(self, rate: float) -> np.ndarray:
        return self.rng.random(self.n) < rate

    def bursts(self, rate: float, memory: float, spread: float) -> np.ndarray:
        """Sudden rises of very uneven size, which die away."""
        sizes = self.events(rate) * np.exp(spread * self.rng.standard_normal(self.n))
        return lfilter([1], [1, -np.exp(-1 / memory)], sizes)

    def steps(self, count: float) -> np.ndarray:
        """A level that jumps about `count` times, to a new place or onward from the old one."""
        regime = np.cumsum(self.events(count / self.n))
        levels = self.rng.standard_normal(regime[-1] + 1)
        return (levels if self.chance(0.5) else levels.cumsum())[regime]

    def shape(self, period: int, roughness: float | None = None) -> np.ndarray:
        """One cycle. A `roughness` of 0 is nearly a sine, and 1 has independent places."""
        roughness = self.rng.random() if roughness is None else roughness
        harmonics = np.arange(1, period // 2 + 1)
        terms = self.rng.standard_normal((2, len(harmonics))) * harmonics ** (3 * roughness - 3.0)
        shape = np.fft.irfft(np.append(0, terms[0] + 1j * terms[1]), period)
        return shape / (shape.std() + 1e-12)

    def peaks(self, period: int, count: int, widest: float) -> np.ndarray:
        """One cycle of bumps of heights up to 1. `widest` is a share of the period."""
        places, heights = self.rng.random((count, 1)), self.rng.uniform(0.2, 1, (count, 1))
        widths = widest * self.rng.uniform(0.25, 1, (count, 1))
        away = (np.arange(period) / period - np.round(places * period) / period + 0.5) % 1 - 0.5
        return (heights * np.exp(-0.5 * (away / widths) ** 2)).sum(axis=0)

    def repeated(self, shape: np.ndarray, period: float | None = None) -> np.ndarray:
        """The shape over and over. A true `period`, such as 365.25, may differ from its length."""
        places = (self.t + self.rng.integers(len(shape))) * (len(shape) / (period or len(shape)))
        return shape[places.astype(np.int64) % len(shape)]

    def season(self, period: float, roughness: float | None = None) -> np.ndarray:
        """A cycle whose shape and strength may drift."""
        length = round(period)
        if length < 2:
            return np.zeros(self.n)
        shape = self.shape(length, roughness)
        if self.chance(0.35):
            shape = shape / 2 + 3 * self.peaks(length, int(self.rng.integers(1, 4)), 0.03)
        season = self.repeated(shape - shape.mean(), period)
        if self.chance(0.6):
            drift = self.between(0.05, 0.6) * self.wander(period * self.between(3, 30), period)
            season = season + drift * self.repeated(self.shape(length, roughness), period)
        if self.chance(0.5):
            season = season * np.exp(self.between(0.05, 0.4) * self.wander(8 * period, period / 2))
        return season

    def by_day(self, daily: np.ndarray, day: int) -> np.ndarray:
        """One value for each day, held through its steps."""
        return daily[self.t // day]
