import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import cohortcast as cc
from cohortcast.forecast.neural_base import windows_of
from cohortcast.neural.windows import Windows
from tests.samples import long_frame

PANEL = cc.as_panel(long_frame({"a": [1.0, 2.0, 3.0, 4.0], "b": [10.0, 20.0]}, {"b": 1}))
BOTH = np.arange(2)


def test_a_cut_repeats_the_ends_and_never_reads_a_neighbour():
    cut = windows_of(PANEL, np.zeros(2), np.array([1.0, 10.0])).cut(BOTH, np.array([3, 1]), 2, 2)
    assert cut.values.tolist() == [[2, 3, 4, 4], [1, 1, 2, 2]]
    assert cut.observed.tolist() == [[True, True, True, False], [False, True, True, False]]


def test_a_block_and_the_covariates_follow_the_calendar():
    windows = windows_of(PANEL, np.zeros(2), np.ones(2), None, np.array([7.0]))
    values, observed = windows.block(BOTH, *windows.steps)
    np.testing.assert_array_equal(np.where(observed, values, np.nan), PANEL.to_matrix())
    same_dates = windows.cut(BOTH, np.array([2, 1]), 1, 8).covariates
    np.testing.assert_allclose(same_dates[0], same_dates[1])
    np.testing.assert_allclose(same_dates[0, 0], same_dates[0, 7], atol=1e-6)
    assert not np.allclose(same_dates[0, 0], same_dates[0, 1])


def test_scaling_by_context_reads_no_target():
    def context(panel):
        windows = windows_of(panel, np.zeros(2), np.ones(2), "window")
        return windows.cut(BOTH[:1], np.array([3]), 3, 1).values[0, :3]

    changed = PANEL.with_values(np.where(PANEL.values == 4, 1e6, PANEL.values))
    np.testing.assert_array_equal(context(changed), context(PANEL))
    assert abs(context(PANEL).mean()) < 1e-12


@given(st.integers(1, 40), st.integers(2, 300), st.integers(1, 60), st.integers(1, 16))
def test_an_epoch_covers_the_series_with_valid_windows(count, length, span, batch_size):
    windows, span = Windows.of_matrix(np.zeros((count, length))), min(span, length - 1)
    covered = np.zeros((count, length), dtype=bool)
    for series, origins in windows.epoch(span, batch_size, None, np.random.default_rng(0)):
        assert 1 <= len(series) <= batch_size
        covered[series[:, None], origins[:, None] + np.arange(span)] = True
    assert not covered[:, 0].any()
    assert covered[:, 1:].mean() > 0.7


def test_max_batches_caps_an_epoch_and_still_samples_the_whole_panel():
    batches = Windows.of_matrix(np.zeros((500, 200))).epoch(20, 8, 3, np.random.default_rng(0))
    series = np.concatenate([series for series, _ in batches])
    assert len(batches) == 3
    assert series.min() < 25 and series.max() > 475
