"""Mean ranks over data sets, and which of them differ (Demšar, 2006)."""

import numpy as np
import pandas as pd

from .gains import Gains
from .settings import ATTRIBUTES


def complete_scores(gains: Gains) -> pd.DataFrame:
    """(data sets, methods) errors with no gap. Attributes count only if every set has some."""
    rows = pd.concat([gains.alone, gains.learned])
    scores = rows.pivot_table("mase", "dataset", "method", sort=False)
    by_attributes = scores.columns.str.startswith(f"{ATTRIBUTES}+")
    return scores.loc[:, ~(by_attributes & scores.isna().any())].dropna()


def mean_ranks(scores: pd.DataFrame) -> pd.Series:
    """The best first."""
    return scores.rank(axis=1).mean().sort_values(kind="stable")


def critical_difference(methods: int, datasets: int) -> float:
    """The least difference of two mean ranks that Nemenyi's test finds at the 5% level."""
    from scipy.stats import studentized_range

    quantile = studentized_range.ppf(0.95, methods, np.inf) / np.sqrt(2)
    return float(quantile * np.sqrt(methods * (methods + 1) / (6 * datasets)))


def cliques(ranks: np.ndarray, difference: float) -> list[tuple[int, int]]:
    """The first and last position of each longest run of sorted ranks that do not differ."""
    lasts = np.searchsorted(ranks, ranks + difference) - 1
    return [
        (first, int(last))
        for first, last in enumerate(lasts)
        if last > first and (first == 0 or last > lasts[first - 1])
    ]
