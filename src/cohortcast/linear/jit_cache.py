"""Keeps compiled kernels on disk, and is never the reason for a wrong or failed run.

numba's own cache watches only a kernel's own file, trusts what it reads, fails on a full disk, and
ignores a folder that it cannot write. Here an entry is named by the hash of all the code behind it,
so copies of the package share it, and it has a checksum.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from cohortcast._runtime.files import atomic_path

_CONSTANTS = (bool, int, float, str, tuple, np.generic)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def cache_folders() -> list[Path]:
    """The package's folder serves every user of an image, and the user's every checkout."""
    if chosen := vars(numba.config)["CACHE_DIR"]:
        return [Path(chosen, "cohortcast")]
    own = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    folders = [Path(__file__).with_name("__pycache__"), Path(own, "cohortcast", "kernels")]
    return [folder for folder in folders if folder.is_absolute()]


def can_keep() -> bool:
    for folder in cache_folders():
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return True
    return False


class KernelCache(NullCache):
    """Reads from any of the folders, and writes to all that it can."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._function = function
        self._flags = {key: sorted(v) if isinstance(v, set) else v for key, v in options.items()}

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context.codegen()):
            with suppress(Exception):
                stored = path.read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == hashlib.sha256(payload).digest():
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # Their addresses hold in this process alone.
            return
        try:
            payload = dumps(compiled._reduce())
        except Exception:
            return
        entry = hashlib.sha256(payload).digest() + payload
        for path in self._paths(signature, compiled.codegen):
            with suppress(Exception), atomic_path(path) as draft:
                draft.write_bytes(entry)

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        try:
            sources = sorted(set(_sources(self._function, set())))
        except OSError:
            return []
        tools = numba.__version__, np.__version__, sys.version, codegen.magic_tuple(), self._flags
        key = hashlib.sha256(repr((tools, signature, sources)).encode()).hexdigest()[:24]
        name = f"{self._function.__module__}.{self._function.__name__}.{key}.nbc"
        return [folder / name for folder in cache_folders()]


def note_source(function: Callable[..., Any]) -> None:
    """Hash its file as it was imported, since it may be edited before the first call."""
    with suppress(OSError):
        _file_hash(function.__code__.co_filename)


@cache
def _file_hash(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _sources(function: Any, seen: set[Any]) -> Iterator[str]:
    """The files of a kernel and of all that it calls, and the constants that they compile in."""
    seen.add(function)
    yield _file_hash(function.__code__.co_filename)
    names = set(_names_in(function.__code__))
    scope = function.__globals__
    modules = [vars(scope[name]) for name in names if isinstance(scope.get(name), ModuleType)]
    for name, item in ((n, own[n]) for own in (scope, *modules) for n in names if n in own):
        if isinstance(item, np.ndarray):
            yield f"{name}={item.tobytes()!r}"
        elif isinstance(item, _CONSTANTS):
            yield f"{name}={item!r}"
        elif (callee := getattr(item, "py_func", None)) and callee not in seen:
            yield from _sources(callee, seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names_in(inner)
