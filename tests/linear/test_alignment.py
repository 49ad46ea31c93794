import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cohortcast.linear.ar.alignment import common_span, overlaps
from cohortcast.linear.rows import LagRows


def dated_rows(first, lengths, lags):
    """Each value spells its series and its step: 1000 * series + step."""
    parts = [1000.0 * i + first[i] + np.arange(length) for i, length in enumerate(lengths)]
    values, stops = np.concatenate(parts), np.cumsum(lengths)
    return LagRows(values, np.ones(len(values), dtype=bool), stops - lengths, stops, np.array(lags))


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 120)), min_size=1, max_size=9))
def test_every_column_of_an_overlap_is_one_step(spans):
    first, lengths = np.array(spans).T
    for members, overlap in overlaps(dated_rows(first, lengths, [1, 3]), first):
        steps = overlap.matrix - 1000 * members[:, None]
        assert len(members) > 1
        assert (steps == steps[0, 0] + np.arange(steps.shape[1])).all()
        assert steps[0, 0] == first[members].max()
        assert steps[0, -1] == (first + lengths - 1)[members].min()
        features, targets = overlap.design()
        assert len(targets) >= 8
        np.testing.assert_array_equal(features, np.hstack([targets - 1, targets - 3]))


def test_a_latecomer_does_not_cost_the_others_their_past():
    members, first, last = common_span(np.array([0, 0, 5, 190]), np.array([199, 198, 199, 199]), 3)
    assert (list(members), first, last) == ([True, True, True, False], 5, 198)


def test_series_that_never_meet_share_nothing():
    first = np.array([0, 100])
    assert overlaps(dated_rows(first, np.array([50, 50]), [1]), first) == []
