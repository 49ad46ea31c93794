"""Paired t-tests between methods that were scored on the same trials."""

import numpy as np
from scipy.special import stdtr


def p_lower(first: np.ndarray, second: np.ndarray) -> float:
    """The one-sided p-value for "`first` has the lower mean", from the trials that both have.

    Trials are paired by position; a shorter array, or NaN, stands for trials that were not run.
    Fewer than two pairs show nothing, so they give 1.
    """
    shared = min(len(first), len(second))
    gaps = np.asarray(first[:shared], dtype=float) - np.asarray(second[:shared], dtype=float)
    gaps = gaps[~np.isnan(gaps)]
    if len(gaps) < 2:
        return 1.0
    error = gaps.std(ddof=1) / np.sqrt(len(gaps))
    return float(stdtr(len(gaps) - 1, gaps.mean() / error) if error > 0 else gaps.mean() >= 0)
