"""What is known of a panel before any forecast: its attributes, and how unlike its series are."""

import numpy as np
import pandas as pd

from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets import Dataset
from cohortcast.panel.panel import Panel

_MOST_GROUPS = 24
_MOST_ATTRIBUTES = 4
_QUANTILE_GROUPS = 4


def attribute_cohorts(data: Dataset, sample: Panel) -> dict[str, KnownCohorts]:
    """The groups of each attribute that splits the sample. A quantity is cut at its quartiles.

    Data without attributes or static covariates may have them in its ids.
    """
    columns = dict(data.attributes.items()) if data.attributes is not None else {}
    if given := data.panel.covariates:
        for column, values in zip(given.static, given.constants.T, strict=True):
            columns[column.name] = pd.Series(values, dtype=object if column.categories else float)
    columns = columns or _id_parts(data.panel.ids)
    most, found = min(_MOST_GROUPS, len(sample) // 2), {}
    for name, column in columns.items():
        own = column.iloc[sample.positions_in(data.panel.ids)]
        if own.dtype.kind in "iuf" and own.nunique() > most:
            own = pd.qcut(own, min(_QUANTILE_GROUPS, most), labels=False, duplicates="drop")
        labels, groups = pd.factorize(own, use_na_sentinel=False)
        if 2 <= len(groups) <= most:
            found[str(name)] = KnownCohorts(ids=sample.ids, labels=labels)
    return dict(list(found.items())[:_MOST_ATTRIBUTES])


def _id_parts(ids: np.ndarray) -> dict[str, pd.Series]:
    """As in "Texas/Residential" or "FOODS_1_CA", if all ids have the same number of parts."""
    for separator in "/_":
        parts = pd.Series(ids).astype(str).str.split(separator, expand=True)
        if parts.shape[1] > 1 and parts.notna().all(axis=None):
            return {f"part {at + 1} of the id": parts[at] for at in parts}
    return {}


def heterogeneity(panel: Panel) -> float:
    """The standard deviation, across series, of the autocorrelations of their changes.

    It is taken at lags 1, 2 and one season. The variance is the covariance between the series'
    first and second halves, so the noise of short series does not count as a difference.
    """
    halves = [np.array_split(np.diff(panel.series(at)), 2) for at in range(len(panel))]
    longest = np.median(panel.lengths) // 4
    lags = [lag for lag in {1, 2, panel.calendar.season} if lag <= max(1, longest)]
    values = np.array([[[_correlation(h, lag) for lag in lags] for h in two] for two in halves])
    first, second = (values - values.mean(axis=0)).transpose(1, 0, 2)
    return float(np.sqrt(max(0.0, (first * second).sum(axis=0).mean() / (len(panel) - 1))))


def _correlation(values: np.ndarray, lag: int) -> float:
    if len(values) <= lag:
        return 0.0
    centred = values - values.mean()
    return float(centred[lag:] @ centred[:-lag] / (centred @ centred or 1.0))
