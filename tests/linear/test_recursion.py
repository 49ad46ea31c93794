import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cohortcast.linear.ar.recursion import recurse, recurse_with
from tests.linear.oracles import iterate, random_rows

LAGS = st.sets(st.integers(1, 12), min_size=1, max_size=5)
HIDDEN = st.lists(st.integers(0, 15), min_size=1, max_size=4).map(np.array)


@given(LAGS, HIDDEN, st.integers(1, 20))
def test_every_window_equals_the_plain_recursion(lags, hidden, h):
    rows, labels = random_rows([30, 41, 35], lags), np.array([1, 0, 1])
    models = np.random.default_rng(0).uniform(-1, 1, (2, len(lags) + 1)) / len(lags)
    forecasts, held = recurse(rows, models, labels, hidden, h)
    assert not held.any()
    for i, w in np.ndindex(3, len(hidden)):
        known = rows.values[rows.starts[i] : rows.stops[i] - hidden[w]]
        expected = iterate(known, rows.lags, models[labels[i]], h)
        np.testing.assert_allclose(forecasts[i, w], expected, atol=1e-12)


@given(LAGS, HIDDEN, st.sampled_from([0.1, 3.0, 1e6]))
def test_no_model_blows_up_and_a_function_gives_the_same(lags, hidden, size):
    rows, model = random_rows([30, 41], lags), np.full(len(lags) + 1, size)
    forecasts, held = recurse(rows, model[None], np.zeros(2), hidden, 300)
    assert np.abs(forecasts).max() < 100 * np.abs(rows.values).max()
    assert held.tolist() == [size > 1] * 2
    same, also_held = recurse_with(
        lambda lagged: size * (lagged.sum(axis=1) + 1), rows, hidden, 300
    )
    np.testing.assert_allclose(same, forecasts)
    np.testing.assert_array_equal(also_held, held)


def test_a_long_trend_is_not_held():
    rows = random_rows([20], [1])
    rows.values[:] = np.arange(20)
    forecasts, held = recurse(rows, np.array([[1.0, 1.0]]), np.zeros(1), np.zeros(1), 1_000)
    np.testing.assert_array_equal(forecasts[0, 0], np.arange(20, 1_020))
    assert not held.any()
