"""Summaries of a stretch of an array, as plain loops: NumPy's take numba seconds to compile."""

import numpy as np

from cohortcast.linear.jit import kernel


@kernel
def mean_of(x: np.ndarray, first: int, stop: int) -> float:
    total = 0.0
    for t in range(first, stop):
        total += x[t]
    return total / (stop - first)


@kernel
def median_of(x: np.ndarray, first: int, stop: int, stride: int, work: np.ndarray) -> float:
    """Leaves the values sorted in `work`."""
    count = 0
    for t in range(first, stop, stride):
        at, value = count, x[t]
        while at > 0 and work[at - 1] > value:
            work[at] = work[at - 1]
            at -= 1
        work[at], count = value, count + 1
    return (work[(count - 1) // 2] + work[count // 2]) / 2
