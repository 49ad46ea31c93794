"""Holds each member within the range seen, with a margin and room for any lasting trend.

A trend lasts if two stretches in a row show it. Retired, as it did not help after a jump. It is
kept so that the models that were fitted with it answer as they did.
"""

from typing import NamedTuple

import numpy as np

from cohortcast.forecast.auto.checks.check import Check
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.linear.jit import kernel


class Thresholds(NamedTuple):
    margin: float  # Of the range seen.
    trend: float  # Times the lasting trend.


def _limit(sheet: Sheet, limits: Thresholds) -> None:
    low, high = np.empty((2, *sheet.factors.shape))
    sums = np.zeros(sheet.panel.lengths.max() + 1)
    _reach(*sheet.arrays, np.argsort(-sheet.hidden), sheet.seasons[0], limits, sums, low, high)
    sheet.limits = low, high


CHECK = Check(
    "capped",
    _limit,
    Thresholds(margin=0.3, trend=2.0),
    outcome="had a model run beyond what their history supports, which was capped",
)


@kernel
def _reach(
    values: np.ndarray,
    offsets: np.ndarray,
    hidden: np.ndarray,
    earliest_first: np.ndarray,
    season: int,
    limits: Thresholds,
    sums: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
) -> None:
    for i in range(len(offsets) - 1):
        x = values[offsets[i] : offsets[i + 1]]
        lowest, highest, done = np.inf, -np.inf, 0
        for w in earliest_first:
            n = len(x) - hidden[w]
            for t in range(done, n):
                sums[t + 1] = sums[t] + (x[t] - x[0])
                lowest, highest = min(lowest, x[t]), max(highest, x[t])
            done, rise, fall, growth = n, 0.0, 0.0, 1.0
            whole = season if 3 * season <= n else 1
            for width in (whole, max(n // 9 // whole, 1) * whole, n // 3 // whole * whole):
                if 0 < 3 * width <= n:
                    a = x[0] + (sums[n - 2 * width] - sums[n - 3 * width]) / width
                    b = x[0] + (sums[n - width] - sums[n - 2 * width]) / width
                    c = x[0] + (sums[n] - sums[n - width]) / width
                    rise, fall = (
                        max(rise, min(b - a, c - b) / width),
                        max(fall, min(a - b, b - c) / width),
                    )
                    if a * b > 0 and b * c > 0 and 9 * width >= n // 2:
                        growth = max(growth, min(b / a, c / b) ** (1 / width))
            margin, compound = limits.margin * (highest - lowest), 1.0
            for step in range(low.shape[2]):
                compound = min(compound * growth, 1e6)
                up = max(limits.trend * rise * (step + 1), (compound - 1) * highest)
                down = max(limits.trend * fall * (step + 1), (1 - compound) * lowest)
                low[i, w, step], high[i, w, step] = lowest - margin - down, highest + margin + up
