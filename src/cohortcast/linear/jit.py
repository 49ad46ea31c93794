"""Compiles loops with numba, once per machine where there is a folder to keep them in."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from cohortcast._runtime.clocks import working_clocks
from cohortcast.linear.jit_cache import KernelCache, can_keep, note_source

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


class _Notice(event.Listener):
    """Says why a first run is slow. A loop that is read from the cache raises no event."""

    given = False

    def on_start(self, compilation: event.Event) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("cohortcast.")
        if ours and not self.given:
            self.given = True
            again = "This happens once." if can_keep() else "Set NUMBA_CACHE_DIR to do it once."
            print(f"Compiling the numerical code takes some seconds. {again}", file=sys.stderr)

    def on_end(self, compilation: event.Event) -> None:
        pass


class _ClockStopper(event.Listener):
    """Keeps compiling out of the fitting times. Reading from the cache takes this lock too."""

    def on_start(self, locking: event.Event) -> None:
        working_clocks.pause()

    def on_end(self, locking: event.Event) -> None:
        working_clocks.resume()


_notice = _Notice()
event.register("numba:compile", _notice)
event.register("numba:compiler_lock", _ClockStopper())


def kernel(function: F) -> F:
    """Compile a loop on its first call. It may reorder sums, and it releases the GIL."""
    compiled = numba.njit(**_OPTIONS)(function)
    compiled._cache = KernelCache(function, _OPTIONS)
    note_source(function)
    return cast(F, compiled)


def subroutine(function: F) -> F:
    """A function that only kernels call. It compiles with them, once, and needs no Python entry."""
    function.py_func = function  # type: ignore[attr-defined]  # How the cache knows a callee.
    note_source(function)
    return cast(F, register_jitable(**_OPTIONS)(function))


def frozen(array: np.ndarray, dtype: type) -> np.ndarray:
    """A read-only, contiguous view, so that each kernel is compiled for one signature."""
    view: np.ndarray = np.ascontiguousarray(array, dtype=dtype).view()
    view.flags.writeable = False
    return view
