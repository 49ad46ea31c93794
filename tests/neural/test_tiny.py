"""The small network: its features, its gradients and its pretraining."""

from dataclasses import replace

import numpy as np
import pytest

from cohortcast.datasets.simulate.prior.mixture import simulate_series
from cohortcast.neural.tiny import network
from cohortcast.neural.tiny.features import Features, describe
from cohortcast.neural.tiny.history import History, Origins
from cohortcast.neural.tiny.storage import SHIPPED, shipped_weights


def source(rng):
    values, frequency, horizon = simulate_series(rng)
    return values, frequency.short, frequency.long, horizon


def simulated(count=40, seed=0):
    """Series of every kind, each with an origin anywhere in it and three steps after that."""
    rng = np.random.default_rng(seed)
    series, short, long, _ = zip(*(source(rng) for _ in range(count)), strict=True)
    offsets = np.cumsum([0, *map(len, series)])
    known = np.ceil((np.diff(offsets) - 3) ** rng.random(count) ** 0.3).astype(int)
    known[:3] = 1, 2, 3
    steps = np.tile(np.arange(3), (count, 1))
    origins = Origins(offsets[:-1], offsets[:-1] + known, np.array(short), np.array(long), steps)
    return np.concatenate(series), offsets, origins


def arrays_of(values, offsets, origins):
    features = describe(History.of(values, offsets), origins)
    return features.of_origin, features.of_step, features.candidates, features.trends


def test_the_features_are_finite_and_read_nothing_after_their_origin():
    values, offsets, origins = simulated(300)
    before = arrays_of(values, offsets, origins)
    assert all(np.isfinite(own).all() for own in before)
    for stop, end in zip(origins.stop, offsets[1:], strict=True):
        values[stop:end] = 1e9
    for own, expected in zip(arrays_of(values, offsets, origins), before, strict=True):
        np.testing.assert_array_equal(own, expected)


@pytest.mark.parametrize("unit", [2.0**-200, 2.0**200])
def test_the_features_do_not_depend_on_the_unit(unit):
    values, offsets, origins = simulated()
    expected = arrays_of(values, offsets, origins)
    for own, other in zip(arrays_of(unit * values, offsets, origins), expected, strict=True):
        np.testing.assert_array_equal(own, other)


def test_some_candidate_is_exact_for_a_cycle_on_a_new_level():
    values = np.tile([3.0, 9, 4, 12, 7], 9) + 20 * (np.arange(45) >= 37)
    origins = Origins(*np.array([[0], [40], [1], [5]]), np.arange(2)[None])
    features = describe(History.of(values, np.array([0, 45])), origins)
    misses = features.candidates - features.scaled(values[origins.targets])[..., None]
    assert np.abs(misses).max(axis=1).min() < 1e-4


def test_the_gradients_are_those_of_torch():
    torch = pytest.importorskip("torch")
    values, offsets, origins = simulated()
    features = describe(History.of(values, offsets), origins)
    targets = features.scaled(values[origins.targets]).astype(float)
    features = Features(*(own.astype(float) for own in vars(features).values()))
    observed = np.float64(np.random.default_rng(0).random(targets.shape) < 0.8)
    weights = {name: own.astype(float) for name, own in shipped_weights()[0].items()}

    tensors = {name: torch.tensor(own, requires_grad=True) for name, own in weights.items()}
    inputs = Features(*map(torch.tensor, vars(features).values()))
    quantiles = network.forward(tensors, inputs, torch).quantiles
    importance = network.importance(quantiles.detach(), torch.tensor(observed))
    network.loss(quantiles, torch.tensor(targets), importance, torch).backward()

    found = network.gradients(weights, features, targets, observed)
    assert found.keys() == tensors.keys()
    for name, own in tensors.items():
        np.testing.assert_allclose(found[name], own.grad, atol=1e-3 * own.grad.abs().max())


def test_pretraining_learns_and_resumes_to_the_same_weights(tmp_path):
    pytest.importorskip("torch")
    from cohortcast.neural.tiny.pretraining import Recipe, pretrain

    recipe = Recipe(3, 12, 30, 128, origin_width=16, step_width=16, learning_rate=0.1)
    whole, curve = pretrain(source, recipe, device="cpu")
    assert curve[-1] < 0.9 * curve[0]
    drawn = []

    def counted(rng):
        drawn.append(None)
        if len(drawn) == 70:
            raise KeyboardInterrupt
        return source(rng)

    with pytest.raises(KeyboardInterrupt):
        pretrain(counted, recipe, tmp_path / "checkpoint", "cpu")
    resumed, same_curve = pretrain(counted, recipe, tmp_path / "checkpoint", "cpu")
    assert (len(drawn), same_curve) == (70 + 30, curve)
    for name, own in whole.items():
        np.testing.assert_array_equal(resumed[name], own)
    assert len(pretrain(source, replace(recipe, rounds=1), tmp_path / "checkpoint", "cpu")[1]) == 1


def test_the_shipped_weights_are_small_and_say_what_made_them():
    record = shipped_weights()[1]
    assert SHIPPED.stat().st_size < 3_000_000
    assert {"code", "seed", "rounds", "learning_rate"} <= record.keys()
    assert not record["code"].endswith("dirty")
