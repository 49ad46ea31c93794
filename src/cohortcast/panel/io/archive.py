"""The saved-model file: arrays in safetensors, everything else as JSON in its header.

Nothing is pickled. The file names classes, but only the caller's table turns a name into one.
"""

import hashlib
import inspect
import json
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save
from sklearn.base import BaseEstimator

from cohortcast._runtime.errors import InputError, name_some
from cohortcast._runtime.files import PathLike, atomic_path
from cohortcast._runtime.plugins import MODELS, plugin_name_of
from cohortcast.panel.covariates import Covariate, Covariates
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import Calendar

FORMAT_VERSION = 2  # Version 1 had no covariates, and is read as it is.
# Marks the entry-point name of a class from another package.
PLUGIN_PREFIX = "plugin:"
_RECORDS: dict[str, type] = {
    kind.__name__: kind for kind in (Panel, Calendar, Covariates, Covariate)
}
_DAMAGE = (SafetensorError, LookupError, TypeError, ValueError, AttributeError, RecursionError)


class _Unknown(Exception):
    """A part of an intact file that this release has no word for."""


def write_model(model: BaseEstimator, path: PathLike) -> None:
    """Store an estimator's parameters and its learned state: the attributes that end in `_`."""
    arrays: dict[str, np.ndarray] = {}
    tree = json.dumps(_encode(model, arrays))
    header = {"cohortcast": str(FORMAT_VERSION), "model": tree, "sha256": _checksum(tree, arrays)}
    with atomic_path(path) as draft:
        draft.write_bytes(save(arrays, metadata=header))


def check_savable(model: BaseEstimator) -> None:
    """Refuse before a fit what `write_model` would refuse after it, as far as parameters tell."""
    _encode(model, {})


def read_model(path: PathLike, find_class: Callable[[str], type]) -> Any:
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Give the path of a saved model.")
    damaged = InputError(f"{path} is damaged or is not a saved model. Restore it, or fit again.")
    try:
        with safe_open(path, framework="numpy") as file:
            header = file.metadata() or {}
            if (version := int(header["cohortcast"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, but this cohortcast reads up to "
                    f"{FORMAT_VERSION}, so it comes from a newer release. Upgrade cohortcast."
                )
            arrays = {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
        if header["sha256"] != _checksum(header["model"], arrays):
            raise damaged
        model = _decode(json.loads(header["model"]), arrays, find_class)
    except _Unknown as error:
        raise InputError(
            f"{path} has {error}, which this cohortcast lacks. It comes from a newer release: "
            "upgrade cohortcast."
        ) from None
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error}. Check the path.") from error
    except _DAMAGE as error:
        raise damaged from error
    if not isinstance(model, BaseEstimator):
        raise damaged
    return model


def _checksum(tree: str, arrays: dict[str, np.ndarray]) -> str:
    digest = hashlib.sha256(tree.encode())
    for key in sorted(arrays):
        digest.update(f"{key}{arrays[key].dtype}{arrays[key].shape}".encode())
        digest.update(arrays[key].reshape(-1).view(np.uint8).data)
    return digest.hexdigest()


def _is_learned(attribute: str) -> bool:
    return attribute.endswith("_") and not attribute.startswith("_")


def _encode(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    def each(mapping: dict[str, Any]) -> dict[str, Any]:
        return {key: _encode(item, arrays) for key, item in mapping.items()}

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        if value.dtype.kind in "OU":
            return {"text": value.tolist()}
        key = str(len(arrays))
        arrays[key] = np.asarray(value, order="C")
        return {"array": key}
    if isinstance(value, list | range):
        return [_encode(item, arrays) for item in value]
    if isinstance(value, tuple):
        return {"tuple": _encode(list(value), arrays)}
    if isinstance(value, dict):
        return {"dict": _encode([list(pair) for pair in value.items()], arrays)}
    kind = type(value)
    if kind in _RECORDS.values():
        saved = [field.name for field in fields(value) if field.metadata.get("saved", True)]
        state = {name: getattr(value, name) for name in saved}
        return {"record": kind.__name__, "fields": each(state)}
    if isinstance(value, BaseEstimator):
        state = {key: item for key, item in vars(value).items() if _is_learned(key)}
        params = value.get_params(deep=False)
        return {"estimator": _stored_name(kind), "params": each(params), "state": each(state)}
    raise InputError(
        f"Cannot save a {kind.__name__}: a saved model holds only arrays, numbers, text, lists, "
        "dicts and estimators. Use those, or store this model with joblib."
    )


def _stored_name(kind: type) -> str:
    if kind.__module__.startswith("cohortcast."):
        return kind.__name__
    if (name := plugin_name_of(MODELS, kind)) is None:
        raise InputError(
            f"Cannot save a {kind.__name__}: a saved model holds only cohortcast's own estimators "
            f"and those that a package registers in the entry-point group {MODELS}. "
            "Use those, or store this model with joblib."
        )
    return PLUGIN_PREFIX + name


def _decode(node: Any, arrays: dict[str, np.ndarray], find_class: Callable[[str], type]) -> Any:
    def one(item: Any) -> Any:
        return _decode(item, arrays, find_class)

    def each(mapping: dict[str, Any]) -> dict[str, Any]:
        return {key: one(item) for key, item in mapping.items()}

    match node:
        case list():
            return [one(item) for item in node]
        case {"text": items}:
            return np.array(items, dtype=object)
        case {"array": key}:
            return arrays[key]
        case {"tuple": items}:
            return tuple(one(items))
        case {"dict": pairs}:
            return dict(one(pairs))
        case {"record": name, "fields": state}:
            if name not in _RECORDS:
                raise _Unknown(f"the class {name!r}")
            return _build(_RECORDS[name], each(state))
        case {"estimator": name, "params": params, "state": state}:
            model = _build(find_class(name), each(params))
            vars(model).update({key: item for key, item in each(state).items() if _is_learned(key)})
            return model
        case dict():
            raise _Unknown(f"an entry of the kind {name_some(node)}")
    return node


def _build(kind: type, arguments: dict[str, Any]) -> Any:
    if unknown := [key for key in arguments if key not in inspect.signature(kind).parameters]:
        raise _Unknown(f"the parameter {unknown[0]!r} of {kind.__name__}")
    return kind(**arguments)
