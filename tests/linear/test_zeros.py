import numpy as np

from cohortcast.linear.direct.zeros import closed_steps, respect_zero


def closed(values, hidden=(0,)):
    return closed_steps(values, np.array([0, len(values)]), np.array(hidden), 7, (7,))[0]


def respected(values, forecast, median=True, hidden=(0,)):
    points = np.full((1, len(hidden), 1), forecast)
    respect_zero(
        points, np.array(values, float), np.array([0, len(values)]), np.array(hidden), median
    )
    return points.ravel().tolist()


def test_a_closed_weekday_is_found_from_each_window():
    found = closed(np.tile([5.0, 5, 5, 5, 5, 5, 0], 6), hidden=(2, 0))
    assert [list(np.flatnonzero(window)) for window in found] == [[1], [6]]


def test_sparse_dead_or_reopened_series_are_not_closed():
    rng = np.random.default_rng(0)
    assert not any(closed(rng.poisson(0.3, 70).astype(float)).any() for _ in range(200))
    assert not closed(np.zeros(70)).any()
    assert not closed(np.concatenate([np.tile([5.0, 5, 5, 5, 5, 5, 0], 6), np.ones(7)])).any()


def test_the_floor_holds_until_a_negative_value_is_known():
    assert respected([3, 1, -1], -2.0, hidden=(1, 0)) == [0, -2]


def test_only_a_median_snaps_to_zero():
    assert respected([0, 6, 0, 12], 2.9) == [0]
    assert respected([0, 6, 0, 12], 3.1) == [3.1]
    assert respected([0, 6, 0, 12], 2.9, median=False) == [2.9]
    assert respected([6, 12], 2.9) == [2.9]
