"""Weights in a safetensors file, with a record of what made them."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import PathLike, atomic_path

SHIPPED = Path(__file__).with_name("weights.safetensors")
_KEY = "cohortcast-tiny"

Stored = tuple[dict[str, np.ndarray], dict[str, Any]]


def write_weights(
    path: PathLike, arrays: Mapping[str, np.ndarray], record: Mapping[str, Any]
) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(save(dict(arrays), metadata={_KEY: json.dumps(record)}))


def read_weights(path: PathLike) -> Stored:
    """The arrays, and their record."""
    try:
        with safe_open(path, framework="numpy") as file:
            arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
            return arrays, json.loads(file.metadata()[_KEY])
    except (OSError, SafetensorError, KeyError, TypeError, ValueError) as error:
        raise _refusal(path) from error


@cache
def shipped_weights() -> Stored:
    return read_weights(SHIPPED)


def own_weights(path: PathLike) -> Stored:
    """A user's weights, which must be those of this network."""
    weights, record = read_weights(path)
    ours, theirs = ({k: v.shape for k, v in own.items()} for own in (shipped_weights()[0], weights))
    if ours != theirs:
        raise _refusal(path)
    return weights, record


def _refusal(path: PathLike) -> InputError:
    return InputError(f"{path} holds no weights of tiny. Give a file that tiny-pretraining wrote.")
