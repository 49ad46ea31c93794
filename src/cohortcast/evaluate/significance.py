"""Effects with 95% intervals, and answers that may be "cannot tell".

A question about an `Estimate` gives True or False only where its whole interval agrees, and else
None. The unit of an interval follows the claim: data sets for a general one, test periods and seeds
for one about a real data set, and trials for one about a simulation.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

DATA_SETS = "data sets"
PERIODS = "test periods"
PERIODS_AND_SEEDS = "test periods and seeds"
SEEDS = "seeds in one test period"
TRIALS = "simulation trials"

# A change in an error that stays inside ±1% is of no practical use.
MARGIN = 0.01
FEWEST_UNITS = 5
# Short series have room for few test periods. Student's interval is then wide, but valid.
FEWEST_PERIODS = 3
_RESAMPLES = 2000
_SUFFIXES = ("", "_low", "_high", "_count")

Answer = bool | None


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval from `count` units. With too few, the bounds are infinite.

    Over test periods and seeds, `count` is that of the periods, and `seed_share` is the part of
    the variance that more `seeds` would remove. `available` is how many periods the data hold.
    """

    value: float
    low: float
    high: float
    count: int
    unit: str = "trials"
    seeds: int = 1
    seed_share: float = 0.0
    available: int = 0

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

    @property
    def sample(self) -> str:
        """As in "5 trials" or "4 test periods and 3 seeds"."""
        if self.unit == PERIODS_AND_SEEDS:
            return f"{_counted(self.count, PERIODS)} and {_counted(self.seeds, 'seeds')}"
        return _counted(self.count, {SEEDS: "seeds", TRIALS: "trials"}.get(self.unit, self.unit))

    def __format__(self, spec: str) -> str:
        """As in "-3.1% (95% interval -4.0% to -2.2%, 5 trials)", for the format "+.1%"."""
        value, low, high = (format(x, spec or ".3g") for x in (self.value, self.low, self.high))
        if not self.unit:
            return value
        if np.isinf(self.low):
            return f"{value} ({self.sample}, too few for an interval)"
        return f"{value} (95% interval {low} to {high}, {self.sample})"


def _counted(count: int, unit: str) -> str:
    return f"{count:,} {unit if count != 1 or unit == 'series' else unit.removesuffix('s')}"


def mean_of(values: ArrayLike, unit: str = "trials") -> Estimate:
    """Student's interval for the mean. NaN stands for a trial that was not run."""
    sample = np.asarray(values, dtype=float).ravel()
    sample = sample[~np.isnan(sample)]
    count = len(sample)
    mean = float(sample.mean()) if count else np.nan
    if count < (FEWEST_PERIODS if unit == PERIODS else FEWEST_UNITS):
        return Estimate(mean, -np.inf, np.inf, count, unit)
    margin = float(stdtrit(count - 1, 0.975) * sample.std(ddof=1) / np.sqrt(count))
    return Estimate(mean, mean - margin, mean + margin, count, unit)


def mean_over_periods(values: ArrayLike) -> Estimate:
    """The mean of a table (test periods, seeds), with both taken as random samples.

    The variance is that of a two-way analysis of variance, with Satterthwaite's degrees of freedom.
    So more seeds cannot hide that the periods disagree. A period that lacks a seed is left out.
    """
    table = np.asarray(values, dtype=float)
    table = table[:, ~np.isnan(table).all(axis=0)]
    table = table[~np.isnan(table).any(axis=1)]
    periods, seeds = table.shape
    if seeds < 2:
        return mean_of(table, PERIODS)
    mean = float(table.mean()) if periods else np.nan
    if periods < FEWEST_PERIODS:
        return Estimate(mean, -np.inf, np.inf, periods, PERIODS_AND_SEEDS, seeds)
    by_period, by_seed = table.mean(axis=1), table.mean(axis=0)
    residual = np.sum((table - by_period[:, None] - by_seed + mean) ** 2)
    residual /= (periods - 1) * (seeds - 1) * table.size
    # The periods' means already vary with the residual, so the seeds add only what exceeds it.
    of_periods = by_period.var(ddof=1) / periods
    of_seeds = max(by_seed.var(ddof=1) / seeds - residual, 0.0)
    variance = of_periods + of_seeds
    if variance < 1e-24:
        return Estimate(mean, mean, mean, periods, PERIODS_AND_SEEDS, seeds)
    freedom = variance**2 / (of_periods**2 / (periods - 1) + of_seeds**2 / (seeds - 1))
    margin = float(stdtrit(freedom, 0.975) * np.sqrt(variance))
    share = float((of_seeds + min(residual, of_periods)) / variance)
    return Estimate(mean, mean - margin, mean + margin, periods, PERIODS_AND_SEEDS, seeds, share)


def paired_difference(first: Any, second: Any, unit: str = "trials") -> Estimate:
    """The mean of `first - second`. Series are paired by their index, and arrays by position."""
    return mean_of(np.subtract(first, second), unit)


def paired_change(first: Any, second: Any, unit: str = "trials") -> Estimate:
    """By what share `first` exceeds `second`, as a geometric mean: -0.1 is 10% lower."""
    return _as_change(mean_of(np.log(np.divide(first, second)), unit))


def change_over_datasets(first: pd.Series, second: pd.Series) -> Estimate:
    """`paired_change` for a general claim. The first level of the index names the data set.

    Each counts once, however many tasks, test periods or seeds the other levels give it.
    """
    logs = np.log(first / second).groupby(level=0).mean()
    return _as_change(mean_of(logs, DATA_SETS))


def change_over_periods(first: pd.Series, second: pd.Series | float) -> Estimate:
    """`paired_change` for a claim about one data set. The index is (test period, seed).

    A method with nothing random in it may be indexed by the period alone, under the same name.
    """
    logs = np.log(first.div(second))
    table = logs.unstack() if logs.index.nlevels > 1 else logs.to_frame()
    return _as_change(mean_over_periods(table))


def _as_change(logs: Estimate) -> Estimate:
    low = float(np.expm1(logs.low)) if np.isfinite(logs.low) else -np.inf
    return replace(
        logs, value=float(np.expm1(logs.value)), low=low, high=float(np.expm1(logs.high))
    )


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
