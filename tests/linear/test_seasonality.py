import numpy as np
import pytest
from statsmodels.tsa.seasonal import seasonal_decompose

from cohortcast.linear.classical.seasonality import SeasonalPattern, find_season


def pattern_of(values, season):
    return SeasonalPattern.of(values, np.array([0]), np.array([len(values)]), season)


def season_in(matrix):
    return find_season(matrix.ravel(), np.arange(len(matrix) + 1) * matrix.shape[1])


@pytest.mark.parametrize("season", [4, 7, 12])
def test_a_clean_pattern_is_the_classical_decomposition(season):
    rng, t = np.random.default_rng(season), np.arange(8 * season)
    swings = np.tile(rng.uniform(-0.3, 0.3, season), 8)
    growing, signed = (100 + t) * (1 + swings), 0.1 * t - 2 + 5 * swings
    factors = seasonal_decompose(growing, "multiplicative", period=season).seasonal[:season]
    shifts = seasonal_decompose(signed, "additive", period=season).seasonal[:season]
    np.testing.assert_allclose(pattern_of(growing, season).factors[0], factors, atol=2e-3)
    np.testing.assert_allclose(pattern_of(signed, season).shifts[0], shifts, atol=1e-9)


def test_a_pattern_that_is_only_noise_is_mostly_shrunk_away():
    noise = np.random.default_rng(0).normal(size=(50, 60))
    ours = np.mean([np.abs(pattern_of(row, 12).shifts).mean() for row in noise])
    classical = np.mean(
        [np.abs(seasonal_decompose(row, period=12).seasonal).mean() for row in noise]
    )
    assert ours < classical / 3


def test_restoring_continues_the_pattern_that_was_removed():
    values = np.tile([2.0, 4.0, 6.0], 5)[:14]
    pattern = pattern_of(values, 3)
    np.testing.assert_allclose(pattern.remove(values, np.array([0, 14])), 4.0)
    ahead = pattern.restore(np.full((1, 2, 3), 4.0), known=np.array([[12, 14]]))
    np.testing.assert_allclose(ahead, [[[2, 4, 6], [6, 2, 4]]])


def test_less_than_two_seasons_give_no_pattern():
    assert (pattern_of(np.arange(1.0, 24), 12).factors == 1).all()


@pytest.mark.parametrize("season", [2, 5, 12, 24, 52])
@pytest.mark.parametrize("count", [1, 20])
def test_finds_the_season_in_the_values(season, count):
    rng = np.random.default_rng(0)
    shapes = 3 * np.linspace(-1, 1, season)[rng.permutation(season)]
    walks = 0.3 * rng.normal(size=(count, 10 * season + 30)).cumsum(axis=1)
    assert season_in(walks + np.resize(shapes, walks.shape[1])) == season


@pytest.mark.parametrize("season", [12, 24, 50])
def test_finds_a_smooth_season_under_noise(season):
    noise = np.random.default_rng(0).normal(size=(5, 8 * season))
    assert season_in(noise + 3 * np.sin(2 * np.pi * np.arange(8 * season) / season)) == season


@pytest.mark.parametrize("integrations", [0, 1, 2])
def test_finds_no_season_in_noise_walks_or_smooth_curves(integrations):
    for seed in range(10):
        values = np.random.default_rng(seed).normal(size=(1 + seed, 200))
        for _ in range(integrations):
            values = values.cumsum(axis=1)
        assert season_in(values) == 1
