"""The inputs that a regression reads from covariates, and the states that close a series."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from cohortcast.panel.covariates import Covariates

_MOST_CATEGORIES = 40
_FEWEST_CLOSED = 3


@dataclass(frozen=True)
class Terms:
    """Term `j` reads column `sources[j]`, `lags[j]` steps back.

    It is a dummy for the category `codes[j]`, or if that is negative, the number over `units[j]`,
    as a logarithm if `logged[j]`. Numbers are clipped to `lows` and `highs`, near those seen.
    """

    sources: np.ndarray
    codes: np.ndarray
    lags: np.ndarray
    logged: np.ndarray
    units: np.ndarray
    lows: np.ndarray
    highs: np.ndarray

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def are_dummies(self) -> np.ndarray:
        """The terms that have only two values, which lie one unit apart."""
        return np.isclose(2 * self.units, self.highs - self.lows) | (self.codes >= 0)

    @classmethod
    def of(cls, given: Covariates, rows: np.ndarray, lags: dict[int, int], logs: bool) -> Self:
        """For the columns that `lags` lists, as far as they vary in these rows of the table."""
        found: list[tuple[Any, ...]] = []
        for source, lag in lags.items():
            column = rows[:, source].astype(np.float64)
            values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
            if len(values) < 2:
                continue
            if given.timed[source].categories:  # The commonest is what the others differ from.
                rarer = values[np.argsort(-counts, kind="stable")[1 : 1 + _MOST_CATEGORIES]]
                found += [(source, code, lag, False, 1.0, 0.0, 1.0) for code in rarer]
                continue
            logged = logs and values[0] > 0 and len(values) > 12
            values = np.log(values) if logged else values
            unit = np.sqrt(np.cov(values, fweights=counts)) if len(values) > 2 else np.ptp(values)
            margin = np.ptp(values) / 2
            found.append((source, -1, lag, logged, unit, values[0] - margin, values[-1] + margin))
        fields = np.array(found, dtype=np.float64).reshape(-1, 7).T
        sources, codes, own_lags = fields[:3].astype(np.int64)
        return cls(sources, codes, own_lags, fields[3] > 0, *fields[4:].copy())

    def at(self, given: Covariates, series: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """(pairs, terms), with NaN in gaps."""
        terms = np.empty((len(series), len(self)), dtype=np.float32)
        for lag in np.unique(self.lags):
            rows = given.at(series, steps - lag)
            for j in np.flatnonzero(self.lags == lag):
                column = rows[:, self.sources[j]]
                if self.codes[j] >= 0:
                    terms[:, j] = np.where(np.isnan(column), np.nan, column == self.codes[j])
                    continue
                column = np.log(np.maximum(column, 1e-30)) if self.logged[j] else column
                middle = (self.lows[j] + self.highs[j]) / 2
                terms[:, j] = (column.clip(self.lows[j], self.highs[j]) - middle) / self.units[j]
        return terms


def find_closings(given: Covariates, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(closings, 2) columns and their values at which a series is zero, as a closed shop is."""
    closings, left = [], np.ones(len(values), dtype=bool)
    while (zero := left & (values == 0)).sum() >= _FEWEST_CLOSED:
        found = []
        for source in given.where("known"):
            states, counts = np.unique(rows[zero, source], return_counts=True)
            for at in np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]:
                inside = left & (rows[:, source] == states[at])
                elsewhere = (zero.sum() - counts[at]) / max(left.sum() - inside.sum(), 1)
                by_chance = elsewhere > 0.8 or elsewhere ** counts[at] > 1e-4
                if (
                    counts[at] >= max(_FEWEST_CLOSED, 0.9 * inside.sum())
                    and inside.any()
                    and not by_chance
                ):
                    found.append(
                        (counts[at] - 10 * (inside.sum() - counts[at]), source, states[at])
                    )
                if counts[at] < _FEWEST_CLOSED:
                    break
        if not found:
            break
        _, source, state = max(found)
        closings.append((source, state))
        left &= rows[:, source] != state
    return np.array(closings, dtype=np.float64).reshape(-1, 2)
