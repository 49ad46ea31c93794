import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cohortcast.linear.ar.gram import group_grams, joint_gram, series_grams
from tests.linear.oracles import random_rows, table_of

LAGS = st.sets(st.integers(1, 14), min_size=1, max_size=9)
LENGTHS = st.lists(st.integers(1, 60), min_size=1, max_size=6)


@given(LENGTHS, LAGS, st.sampled_from([0.0, 0.3, 1.0]))
def test_grams_equal_the_product_of_the_lag_matrix(lengths, lags, gap_share):
    rows = random_rows(lengths, lags, gap_share)
    expected = np.array([table_of(rows, [i]).T @ table_of(rows, [i]) for i in range(len(rows))])
    np.testing.assert_allclose(series_grams(rows), expected, atol=1e-9)
    labels = np.arange(len(rows)) % 2
    sums = [expected[labels == group].sum(axis=0) for group in range(3)]
    np.testing.assert_allclose(group_grams(rows, labels, 3), sums, atol=1e-9)


def test_a_panel_of_several_blocks_gives_the_same_sums():
    rows = random_rows([5_000] * 100, [1, 2, 3, 7], gap_share=0.01)
    features, targets, series = rows.design()
    table = np.column_stack([features, np.ones(len(targets)), targets])
    assert len(rows.blocks()) > 1
    expected = [table[series % 2 == group].T @ table[series % 2 == group] for group in (0, 1)]
    np.testing.assert_allclose(group_grams(rows, np.arange(100) % 2, 2), expected, rtol=1e-10)


@given(LENGTHS, LAGS)
def test_the_design_has_the_observed_rows(lengths, lags):
    rows = random_rows(lengths, lags, gap_share=0.2).drop_last(2)
    features, targets, _ = rows.design()
    np.testing.assert_array_equal(features, table_of(rows)[:, :-2])
    np.testing.assert_array_equal(targets, table_of(rows)[:, -1])


@given(st.integers(1, 4), LAGS, st.sets(st.integers(14, 39), max_size=4))
def test_the_joint_gram_equals_the_product_of_all_series_lags(count, lags, skipped):
    matrix, lags = np.random.default_rng(0).normal(size=(count, 40)), np.array(sorted(lags))
    steps = [t for t in range(lags[-1], 40) if t not in skipped]
    table = np.array([[*matrix[:, t - lags].T.ravel(), 1, *matrix[:, t]] for t in steps])
    gram = joint_gram(matrix, lags, np.array(sorted(skipped), dtype=np.int64))
    np.testing.assert_allclose(gram, table.T @ table, atol=1e-9)
