from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import adjusted_rand_score

import cohortcast as cc
from cohortcast.cluster import DTWKMeans, KShape

TRUTH = np.repeat([0, 1, 2], 8)


def shifted_shapes(seed, length=60):
    """A bump, a dip and a wiggle, each at a random place, level and size."""
    rng = np.random.default_rng(seed)
    x = (np.arange(length) - length / 2 + rng.uniform(-4, 4, (24, 1))) / 4
    forms = np.choose(TRUTH[:, None], [np.ones_like(x), -np.ones_like(x), np.sin(3 * x)])
    shapes = forms * np.exp(-(x**2) / 2) + 0.02 * rng.normal(size=x.shape)
    return rng.lognormal(0, 2, (24, 1)) * (shapes + rng.normal(size=(24, 1)))


def slow_dtw(x, y, radius):
    @cache
    def cost(i, j):
        if min(i, j) < 0 or abs(i - j) > radius:
            return 0.0 if i == j == -1 else np.inf
        return (x[i] - y[j]) ** 2 + min(cost(i - 1, j), cost(i, j - 1), cost(i - 1, j - 1))

    return cost(len(x) - 1, len(y) - 1)


@given(st.integers(1, 16), st.sampled_from([0, 0.25, 1]))
def test_dtw_equals_its_definition(length, band):
    shapes = np.random.default_rng(length).normal(size=(3, length))
    expected = [[slow_dtw(x, y, np.ceil(band * length)) for y in shapes[:2]] for x in shapes]
    np.testing.assert_allclose(DTWKMeans(band=band)._distances(shapes, shapes[:2]), expected)


@given(st.integers(1, 16))
def test_the_shape_distance_equals_its_definition(length):
    x, y = np.random.default_rng(length).normal(size=(2, length))
    expected = 1 - np.correlate(x, y, "full").max() / np.sqrt((x @ x) * (y @ y))
    assert KShape()._distances(x[None], y[None])[0, 0] == pytest.approx(expected, abs=1e-12)


@given(st.integers(0, 99))
def test_a_barycentre_step_never_moves_away(seed):
    shapes, model = np.random.default_rng(seed).normal(size=(5, 20)), DTWKMeans(band=0.3)
    before, after = model._distances(
        shapes, np.array([shapes[0], model._centre(shapes, shapes[0])])
    ).T
    assert after.sum() < before.sum()


@pytest.mark.parametrize("length", [20, 60])
def test_a_k_shape_centre_is_the_shape_that_its_members_share(length):
    bumps = [np.roll(np.pad([1.0, 3, -5, 1], (8, length - 12)), k % 7 - 3) for k in range(28)]
    centre = KShape()._centre(np.array(bumps), bumps[3])
    np.testing.assert_allclose(centre, bumps[3] / bumps[3].std(), atol=1e-9)


@pytest.mark.parametrize("kind", [DTWKMeans, KShape])
def test_shifted_shapes_are_told_apart(kind):
    model = kind(n_clusters=3, n_init=10).fit(shifted_shapes(0))
    assert adjusted_rand_score(TRUTH, model.labels_) == 1
    np.testing.assert_array_equal(model.predict(shifted_shapes(1, length=56)), model.labels_)


def test_a_bad_band_is_explained():
    with pytest.raises(cc.InputError, match="band must be a number from 0 to 1"):
        DTWKMeans(band=5).fit(shifted_shapes(0))
