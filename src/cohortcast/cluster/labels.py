"""Small operations on cohort labels."""

import numpy as np


def members_of(labels: np.ndarray) -> dict[int, np.ndarray]:
    """The positions of each cohort's series."""
    order = np.argsort(labels, kind="stable")
    cohorts, firsts = np.unique(labels[order], return_index=True)
    return dict(zip(cohorts.tolist(), np.split(order, firsts[1:]), strict=True))


def renumber(labels: np.ndarray) -> np.ndarray:
    """Number the cohorts from 0 without holes, in order of first appearance."""
    _, firsts, inverse = np.unique(labels, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[inverse]


def largest_cohort(labels: np.ndarray) -> int:
    """The cohort with the most series, and the first among equals."""
    return int(np.bincount(labels, minlength=1).argmax())


def join_largest(labels: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Move each series without a cohort among the `fitted` labels, as with -1, to their largest."""
    return np.where(np.isin(labels, fitted), labels, largest_cohort(fitted))


def refill_empty(labels: np.ndarray, losses: np.ndarray, count: int) -> np.ndarray:
    """Give each empty cohort the worst-fitted series that another cohort can spare."""
    labels, sizes = labels.copy(), np.bincount(labels, minlength=count)
    for empty in np.flatnonzero(sizes == 0):
        worst = np.where(sizes[labels] > 1, losses, -np.inf).argmax()
        sizes[labels[worst]] -= 1
        labels[worst], sizes[empty] = empty, 1
    return labels
