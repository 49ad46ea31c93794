from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest
import torch
from torch import nn

from cohortcast import InputError
from cohortcast.neural import training
from cohortcast.neural.backend import build, find_device, restore, weights_of
from cohortcast.neural.schedule import Schedule
from cohortcast.neural.training import train


def scalar():
    return nn.ParameterList([torch.zeros(())])


def towards(module, target):
    return lambda *_: (module[0] - target).abs()


@pytest.mark.parametrize("settling", [{"average": True}, {"average": False, "decay": True}])
def test_training_settles_at_the_minimum(settling):
    module, schedule = scalar(), Schedule(20, 0.05, **settling)
    curves = train(module, lambda: range(10), towards(module, 1), schedule)
    assert module[0].item() == pytest.approx(1, abs=0.005)
    assert len(curves["training"]) == 20
    assert curves["steps"] == [10] * 20


def test_early_stopping_returns_to_the_best_weights():
    module, schedule = scalar(), Schedule(50, 0.1, patience=3, average=False)
    curves = train(module, lambda: [0], towards(module, 9), schedule, towards(module, 0.42))
    assert module[0].item() == pytest.approx(0.4, abs=1e-4)
    assert np.argmin(curves["validation"]) == 4
    assert len(curves["training"]) == 4 + 3


def test_the_time_budget_ends_an_epoch_early(monkeypatch):
    monkeypatch.setattr(training, "monotonic", count().__next__)
    module, schedule = scalar(), Schedule(9, 0.1, max_seconds=2.5, average=False)
    train(module, lambda: range(100), towards(module, 99), schedule)
    assert module[0].item() == pytest.approx(0.3, abs=1e-4)


def test_an_overflowing_batch_is_skipped():
    module, schedule = scalar(), Schedule(1, 0.1, average=False)
    train(module, lambda: [-1, np.inf, -1], lambda slope, _: module[0] * slope, schedule)
    assert module[0].item() == pytest.approx(0.2, abs=1e-4)


def test_seeds_decide_the_weights_in_any_thread_and_spare_the_global_generator():
    def make():
        return nn.Sequential(*[nn.Linear(30, 30) for _ in range(10)])

    def last_weights(seed):
        return weights_of(build(make, np.random.default_rng(seed)))["9.weight"]

    state, seeds = torch.get_rng_state(), [0, 1] * 10
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(last_weights, seeds))
    np.testing.assert_array_equal(threaded, [last_weights(seed) for seed in seeds])
    assert not np.array_equal(threaded[0], threaded[1])
    assert torch.equal(state, torch.get_rng_state())


def test_restored_weights_are_frozen_copies():
    saved = {"0": np.array(3.0, dtype=np.float32)}
    module = restore(scalar, saved)
    module[0].add_(1)
    assert (module[0].item(), saved["0"], module[0].requires_grad) == (4, 3, False)


@pytest.mark.parametrize("present", [False, True])
def test_auto_takes_cuda_when_present(monkeypatch, present):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: present)
    assert find_device("auto").type == ("cuda" if present else "cpu")


@pytest.mark.parametrize("device", ["gpu", "cuda:99", "meta", None])
def test_an_unusable_device_is_refused(device):
    with pytest.raises(InputError, match="Set device"):
        find_device(device)
