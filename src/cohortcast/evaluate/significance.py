"""Effects with 95% intervals, and answers that may be "cannot tell".

A question about an `Estimate` gives True or False only where its whole interval agrees, and else
None. The interval is over trials where anything is random, and else over series or windows.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

FEWEST_UNITS = 5
_RESAMPLES = 2000
_SUFFIXES = ("", "_low", "_high", "_count")

Answer = bool | None


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval from `count` units. With too few, the bounds are infinite."""

    value: float
    low: float
    high: float
    count: int
    unit: str = "trials"

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        """A figure with no sampling error, or a published one that is taken at its word."""
        return cls(value, value, value, 1, "")

    @classmethod
    def in_row(cls, row: Any, name: str, unit: str = "trials") -> "Estimate":
        """The estimate that `columns` put in a result row."""
        value, low, high, count = (row[name + suffix] for suffix in _SUFFIXES)
        return cls(float(value), float(low), float(high), int(count), unit)

    def columns(self, name: str) -> dict[str, float]:
        """For a result row: the value as `name`, and `name_low`, `name_high` and `name_count`."""
        numbers = self.value, self.low, self.high, self.count
        return {name + suffix: number for suffix, number in zip(_SUFFIXES, numbers, strict=True)}

    def below(self, threshold: float = 0.0) -> Answer:
        return True if self.high < threshold else False if self.low >= threshold else None

    def above(self, threshold: float = 0.0) -> Answer:
        return True if self.low > threshold else False if self.high <= threshold else None

    def within(self, low: float, high: float) -> Answer:
        if self.high < low or self.low > high:
            return False
        return True if low <= self.low and self.high <= high else None

    def __format__(self, spec: str) -> str:
        """As in "-3.1% (95% interval -4.0% to -2.2%, 5 trials)", for the format "+.1%"."""
        value, low, high = (format(x, spec or ".3g") for x in (self.value, self.low, self.high))
        if not self.unit:
            return value
        unit = self.unit if self.count != 1 or self.unit == "series" else self.unit.rstrip("s")
        if np.isinf(self.low):
            return f"{value} ({self.count} {unit}, too few for an interval)"
        return f"{value} (95% interval {low} to {high}, {self.count:,} {unit})"


def mean_of(values: ArrayLike, unit: str = "trials") -> Estimate:
    """Student's interval for the mean. NaN stands for a trial that was not run."""
    sample = np.asarray(values, dtype=float).ravel()
    sample = sample[~np.isnan(sample)]
    count = len(sample)
    mean = float(sample.mean()) if count else np.nan
    if count < FEWEST_UNITS:
        return Estimate(mean, -np.inf, np.inf, count, unit)
    margin = float(stdtrit(count - 1, 0.975) * sample.std(ddof=1) / np.sqrt(count))
    return Estimate(mean, mean - margin, mean + margin, count, unit)


def paired_difference(first: Any, second: Any, unit: str = "trials") -> Estimate:
    """The mean of `first - second`. Series are paired by their index, and arrays by position."""
    return mean_of(np.subtract(first, second), unit)


def paired_change(first: Any, second: Any, unit: str = "trials") -> Estimate:
    """By what share `first` exceeds `second`, as a geometric mean: -0.1 is 10% lower."""
    logs = mean_of(np.log(np.divide(first, second)), unit)
    low = np.expm1(logs.low) if np.isfinite(logs.low) else -np.inf
    return Estimate(float(np.expm1(logs.value)), float(low), np.expm1(logs.high), logs.count, unit)


def share_of(outcomes: ArrayLike, unit: str = "trials") -> Estimate:
    """Clopper and Pearson's interval for the share that is true. It has a width even at 0 and 1."""
    count, hits = int(np.size(outcomes)), int(np.count_nonzero(outcomes))
    if count < FEWEST_UNITS:
        return mean_of(outcomes, unit)
    low = betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
    high = betaincinv(hits + 1, count - hits, 0.975) if hits < count else 1.0
    return Estimate(hits / count, float(low), float(high), count, unit)


def deviation_ratio(first: ArrayLike, second: ArrayLike, unit: str = "trials") -> Estimate:
    """The standard deviation of `first` over that of the paired `second`, by the delta method."""
    samples = [np.asarray(sample, dtype=float) for sample in (first, second)]
    squares = [(sample - sample.mean()) ** 2 for sample in samples]
    ours, theirs = (max(float(part.mean()), 1e-300) for part in squares)
    logs = mean_of((np.log(ours / theirs) + squares[0] / ours - squares[1] / theirs) / 2, unit)
    low = np.exp(logs.low) if np.isfinite(logs.low) else -np.inf
    return Estimate(float(np.exp(logs.value)), float(low), np.exp(logs.high), logs.count, unit)


def bootstrap(statistic: Callable[..., float], *samples: ArrayLike, unit: str) -> Estimate:
    """The percentile interval of `statistic(*samples)`. All are resampled at the same rows."""
    arrays = [np.asarray(sample, dtype=float) for sample in samples]
    count, value = len(arrays[0]), float(statistic(*arrays))
    if count < FEWEST_UNITS:
        return Estimate(value, -np.inf, np.inf, count, unit)
    random = np.random.default_rng(0)  # The same rows must give the same page.
    draws = (random.integers(count, size=count) for _ in range(_RESAMPLES))
    values = [statistic(*(array[rows] for array in arrays)) for rows in draws]
    low, high = np.nanquantile(values, [0.025, 0.975])
    return Estimate(value, float(low), float(high), count, unit)


def all_of(answers: Iterable[Answer]) -> Answer:
    """One no settles it. With no answer at all, nothing is known."""
    given = list(answers)
    if any(answer is not None and not answer for answer in given):
        return False
    return None if not given or None in given else True


def any_of(answers: Iterable[Answer]) -> Answer:
    """One yes settles it."""
    given = list(answers)
    if any(given):
        return True
    return None if not given or None in given else False


def most_of(answers: Iterable[Answer]) -> Answer:
    """Whether over half are yes, however the open ones turn out."""
    given = list(answers)
    yes, undecided = sum(bool(answer) for answer in given), given.count(None)
    if 2 * yes > len(given):
        return True
    return None if not given or 2 * (yes + undecided) > len(given) else False
