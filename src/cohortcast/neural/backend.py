"""Torch's shared state, kept out of the results: its generator, its threads and the device.

Cohorts are fitted in threads, which share torch's global generator. So every module is made by
`build`, and every other draw comes from a NumPy generator. Do not use `nn.Dropout`.
"""

import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.parallel import free_cores

M = TypeVar("M", bound=nn.Module)
Weights = dict[str, np.ndarray]

_generator_lock = threading.Lock()
_MOST_THREADS = torch.get_num_threads()


def find_device(device: str) -> torch.device:
    """The device of this name. "auto" is CUDA when present, and else the CPU."""
    if device == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    try:
        return torch.ones(1, device=torch.device(device)).cpu().to(device).device
    except (RuntimeError, AssertionError, TypeError, ImportError) as error:
        raise InputError(
            f'Torch cannot use the device {device!r} here. Set device to "auto" or "cpu".'
        ) from error


def build(make: Callable[[], M], rng: np.random.Generator, device: str = "cpu") -> M:
    """A new module whose initial weights follow from `rng` alone."""
    with _generator_lock, torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(int(rng.integers(2**63)))
        module = make()
    return module.to(find_device(device))


def weights_of(module: nn.Module) -> Weights:
    """A copy of a module's state that can be saved."""
    return {name: value.cpu().numpy().copy() for name, value in module.state_dict().items()}


def restore(make: Callable[[], M], weights: Mapping[str, np.ndarray], device: str = "cpu") -> M:
    """A frozen module with these weights."""
    module = build(make, np.random.default_rng(0), device)
    module.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    return module.requires_grad_(False).eval()


def tensor_for(module: nn.Module, array: np.ndarray) -> Tensor:
    """A copy of `array` on the module's device. Floats take its precision."""
    like = next(module.parameters())
    dtype = like.dtype if array.dtype.kind == "f" else None
    return torch.tensor(np.ascontiguousarray(array), dtype=dtype, device=like.device)


def array_of(tensor: Tensor) -> np.ndarray:
    return tensor.detach().cpu().numpy().astype(np.float64)


@contextmanager
def fair_threads() -> Iterator[None]:
    """Hold torch to the cores that are free: one, where cohorts or trials run side by side."""
    before = torch.get_num_threads()
    torch.set_num_threads(min(_MOST_THREADS, free_cores()))
    try:
        yield
    finally:
        torch.set_num_threads(before)
