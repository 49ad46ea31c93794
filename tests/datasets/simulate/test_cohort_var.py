import numpy as np
import pytest

import cohortcast as cc
from cohortcast.datasets.simulate.cohort_var import (
    clipped_var,
    cohort_weights,
    damped,
    simulate_cohort_var,
)
from cohortcast.evaluate import score_cohorts


def simulate(seed=0, n_series=50):
    return simulate_cohort_var(n_series, 60, n_clusters=4, lags=3, noise=0.1, seed=seed)


def test_cohorts_are_even_values_bounded_and_draws_repeat():
    values, labels = simulate()
    assert values.shape == (50, 60)
    assert np.abs(values).max() == 1
    assert sorted(np.bincount(labels)) == [12, 12, 13, 13]
    np.testing.assert_array_equal(simulate()[0], values)
    assert not np.array_equal(simulate(seed=1)[0], values)


def test_a_random_partition_with_the_same_seed_knows_nothing():
    values, labels = simulate(seed=3)
    control = cc.make_clusterer("random", n_clusters=4, random_state=3).fit(values)
    assert score_cohorts(labels, control.labels_)["ari"] < 0.2


def test_weights_have_unit_norm_and_the_own_ones_agree():
    weights, own = cohort_weights(20, 10, np.random.default_rng(0)), np.arange(20)
    np.testing.assert_allclose((np.abs(weights) ** 2.5).sum(axis=(1, 2)), 1, atol=0.03)
    assert (
        weights[own, :, own].std(axis=0).max() < 0.03 < weights[own, :, own - 1].std(axis=0).min()
    )


def test_the_path_obeys_equation_10():
    rng = np.random.default_rng(0)
    weights, shocks = cohort_weights(3, 2, rng), rng.normal(0, 0.5, (30, 3))
    path = clipped_var(weights, shocks)
    for t in range(2, 30):
        for i in range(3):
            drive = sum(weights[i, :, j] @ path[t - 2 : t, j] for j in range(3))
            assert path[t, i] == pytest.approx(min(1, max(drive + shocks[t, i], -1)))


def test_more_cohorts_than_series_are_refused():
    with pytest.raises(cc.InputError, match="cannot fill"):
        simulate(n_series=3)


def test_damped_weights_shrink_any_start_at_the_rate_of_their_radius():
    weights = damped(cohort_weights(4, 3, np.random.default_rng(0)), 0.9)
    start = np.zeros((1203, 4))
    start[:3] = 1e-3
    sizes = np.abs(clipped_var(weights, start)).max(axis=1)
    assert (sizes[-50:].max() / sizes[150:200].max()) ** (1 / 1003) == pytest.approx(0.9, abs=2e-3)


def test_only_the_stable_variant_stays_off_the_bounds():
    settings = {"n_clusters": 2, "lags": 10, "noise": 0.1, "seed": 0}
    clipped, stable = (simulate_cohort_var(20, 500, **settings, radius=r)[0] for r in (None, 0.99))
    assert np.mean(np.abs(stable) == 1) < 0.01 < 0.4 < np.mean(np.abs(clipped) == 1)
    with pytest.raises(cc.InputError, match="between 0 and 1"):
        simulate_cohort_var(20, 500, **settings, radius=1.0)
