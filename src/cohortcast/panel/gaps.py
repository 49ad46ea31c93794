"""Rules for filling gaps. Each reads only earlier values, so no cutoff can leak through a gap."""

import numpy as np

from cohortcast._runtime.errors import check_choice

RULES = {
    "last": "the last observed value",
    "zero": "zero",
    "seasonal": "the value one season earlier",
}


def fill_gaps(values: np.ndarray, offsets: np.ndarray, rule: str, season: int) -> None:
    """Replace NaN in place. Every series begins with an observed value."""
    check_choice("rule for missing values", rule, RULES)
    gaps = np.flatnonzero(np.isnan(values))
    if rule == "zero" or not gaps.size:
        values[gaps] = 0.0
        return
    run_begins = np.concatenate([[True], np.diff(gaps) > 1])
    sources = np.maximum.accumulate(np.where(run_begins, gaps - 1, 0))
    if rule == "seasonal":
        position = gaps - offsets[np.searchsorted(offsets, gaps, side="right") - 1]
        sources = np.where(position >= season, gaps - season, sources)
        follow_chains(gaps, sources, len(values))
    values[gaps] = values[sources]


def follow_chains(gaps: np.ndarray, sources: np.ndarray, size: int) -> None:
    """Where a gap's source is a gap too, replace it in place by the source that the chain ends in.

    Each round doubles the distance. A gap that is its own source ends a chain.
    """
    copied = np.zeros(size, dtype=bool)
    copied[gaps] = sources < gaps
    while (chained := copied[sources]).any():
        sources[chained] = sources[np.searchsorted(gaps, sources[chained])]
