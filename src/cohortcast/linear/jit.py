"""Compiles loops with numba, once per machine where there is a folder to keep them in."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])


class _Notice(event.Listener):
    """Says why a first run is slow. A loop that is read from the cache raises no event."""

    cached = True
    given = False

    def on_start(self, compilation: event.Event) -> None:
        ours = compilation.data["dispatcher"].py_func.__module__.startswith("cohortcast.")
        if ours and not self.given:
            self.given = True
            again = "This happens once." if self.cached else "Set NUMBA_CACHE_DIR to do it once."
            print(f"Compiling the numerical code takes some seconds. {again}", file=sys.stderr)

    def on_end(self, compilation: event.Event) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)


def kernel(function: F) -> F:
    """Compile a loop on its first call. It may reorder sums, and it releases the GIL."""
    jit = partial(numba.njit, fastmath={"reassoc", "contract"}, nogil=True, error_model="numpy")
    try:
        return cast(F, jit(cache=True)(function))
    except RuntimeError:  # Neither the package nor the home folder can be written.
        _notice.cached = False
        return cast(F, jit()(function))


def frozen(array: np.ndarray, dtype: type) -> np.ndarray:
    """A read-only, contiguous view, so that each kernel is compiled for one signature."""
    view: np.ndarray = np.ascontiguousarray(array, dtype=dtype).view()
    view.flags.writeable = False
    return view
