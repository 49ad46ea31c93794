"""Summaries of a stretch of an array, as plain loops: NumPy's take numba seconds to compile."""

import numpy as np

from cohortcast.linear.jit import subroutine


@subroutine
def mean_of(x: np.ndarray, first: int, stop: int) -> float:
    total = 0.0
    for t in range(first, stop):
        total += x[t]
    return total / (stop - first)


@subroutine
def insert_sorted(ordered: np.ndarray, count: int, value: float) -> None:
    """Add a value to the `count` sorted ones."""
    while count > 0 and ordered[count - 1] > value:
        ordered[count] = ordered[count - 1]
        count -= 1
    ordered[count] = value


@subroutine
def middle_of(ordered: np.ndarray, count: int) -> float:
    return (ordered[(count - 1) // 2] + ordered[count // 2]) / 2


@subroutine
def median_of(x: np.ndarray, first: int, stop: int, stride: int, work: np.ndarray) -> float:
    """Leaves the values sorted in `work`."""
    count = 0
    for t in range(first, stop, stride):
        insert_sorted(work, count, x[t])
        count += 1
    return middle_of(work, count)
