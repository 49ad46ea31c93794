"""Fills gaps with what the series would likely have done, so that they teach a model nothing false.

The last value, held through a long gap, reads as a flat spell, and a seasonal model repeats it. So
each point of a gap copies the value a step or a cycle before it: whichever has been the better
forecast for that series, that far ahead.
"""

from dataclasses import replace

import numpy as np

from cohortcast.evaluate.scoring import mean_changes
from cohortcast.panel.gaps import follow_chains
from cohortcast.panel.panel import Panel

_CYCLES_COMPARED = 4


def refill_gaps(panel: Panel, hidden: int, cycles: tuple[int, ...]) -> Panel:
    """Only earlier values are copied, and the last `hidden` points have no say in which.

    A panel whose gaps the user has filled by another rule than "last" stays as it is.
    """
    gaps, lags = np.flatnonzero(~panel.observed), sorted({1, *cycles})
    if panel.missing != "last" or not len(gaps) or len(lags) == 1:
        return panel
    series = np.searchsorted(panel.offsets, gaps, side="right") - 1
    gapped, own = np.unique(series, return_inverse=True)
    begins = np.append(True, (np.diff(gaps) > 1) | (np.diff(series) > 0))
    depths = gaps - np.maximum.accumulate(np.where(begins, gaps, 0)) + 1
    known = panel.without_covariates().take(gapped).drop_last(hidden)
    known = known.keep_last(max(400, _CYCLES_COMPARED * lags[-1]) + int(depths.max()))
    errors = np.array([_errors_ahead(known, lag, own, depths) for lag in lags])
    errors[gaps - panel.offsets[series] < np.array(lags)[:, None]] = np.inf
    sources = np.maximum(gaps - np.array(lags)[errors.argmin(axis=0)], panel.offsets[series])
    follow_chains(gaps, sources, panel.values.size)
    values = panel.values.copy()
    values[gaps] = values[sources]
    return replace(panel, values=values)


def _errors_ahead(known: Panel, lag: int, series: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """The error of copying from `lag` back, again and again, at each depth into a gap."""
    doublings = np.log2(np.maximum(depths / lag, 1)).astype(np.int64)
    table = [mean_changes(known, lag << count) for count in range(doublings.max() + 1)]
    return np.nan_to_num(np.fmax.accumulate(table), nan=np.inf)[doublings, series]
