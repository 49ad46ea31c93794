import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cohortcast.cluster import RandomPartition
from cohortcast.cluster.labels import join_largest, members_of, refill_empty, renumber

LABELS = st.lists(st.integers(0, 5), min_size=6, max_size=20).map(np.array)


@given(LABELS)
def test_refilling_moves_one_series_per_empty_cohort_and_leaves_none_empty(labels):
    refilled = refill_empty(labels, np.random.default_rng(0).random(len(labels)), 6)
    assert set(refilled) == set(range(6))
    assert (refilled != labels).sum() == 6 - len(set(labels))


def test_refilling_takes_the_worst_series_that_is_not_alone():
    refilled = refill_empty(np.array([0, 0, 0, 1]), np.array([1.0, 3.0, 2.0, 9.0]), 3)
    assert refilled.tolist() == [0, 2, 0, 1]


@given(LABELS)
def test_renumbering_keeps_the_partition(labels):
    order = list(dict.fromkeys(labels))
    assert renumber(labels).tolist() == [order.index(label) for label in labels]
    members = {label: at.tolist() for label, at in members_of(labels).items()}
    assert members == {label: np.flatnonzero(labels == label).tolist() for label in order}


def test_random_cohorts_are_even_and_follow_the_seed():
    first, second = (RandomPartition(random_state=s).fit(np.ones((43, 2))).labels_ for s in (0, 1))
    assert sorted(np.bincount(first)) == [10, 11, 11, 11]
    assert (first != second).any()


def test_a_series_without_a_fitted_cohort_joins_the_largest():
    fitted = np.array([0, 2, 2, 3])
    assert join_largest(np.array([-1, 0, 1, 3, 4]), fitted).tolist() == [2, 0, 2, 3, 2]
