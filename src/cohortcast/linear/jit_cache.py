"""Keeps compiled kernels on disk, and is never the reason for a wrong or failed run.

numba's own cache watches only a kernel's own file, trusts what it reads, and fails on a full disk.
Here an entry holds the hash of all the code behind it, and a checksum.
"""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from cohortcast._runtime.files import atomic_path

_CONSTANTS = (bool, int, float, str, tuple, np.generic)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(FunctionCache):
    """Raises `RuntimeError` if no folder can be written."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        self._options = options
        _file_hash(function.__code__.co_filename)  # As imported: it may be edited before a call.

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with suppress(Exception):
            stored = self._path(signature, context.codegen()).read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == self._checksum(payload):
                return self._impl.rebuild(context, pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            if self._impl.check_cachable(compiled):
                payload = dumps(self._impl.reduce(compiled))
                with atomic_path(self._path(signature, compiled.codegen)) as draft:
                    draft.write_bytes(self._checksum(payload) + payload)

    def _path(self, signature: Any, codegen: Any) -> Path:
        variant = hashlib.sha256(repr((signature, codegen.magic_tuple())).encode()).hexdigest()
        return Path(self.cache_path) / f"{self._impl.filename_base}.{variant[:16]}.nbc"

    def _checksum(self, payload: bytes) -> bytes:
        """It covers the sources too, so that a stale entry fails as a damaged one does."""
        flags = {key: sorted(v) if isinstance(v, set) else v for key, v in self._options.items()}
        sources = sorted(set(_sources(self._py_func, set())))
        stamp = repr((numba.__version__, np.__version__, flags, sources))
        return hashlib.sha256(stamp.encode() + payload).digest()


@cache
def _file_hash(path: str) -> str:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError as error:
        raise RuntimeError(f"Cannot read {path}.") from error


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
