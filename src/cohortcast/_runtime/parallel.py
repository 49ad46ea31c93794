"""Two ways to share out work.

`in_threads` splits array work over this machine's cores. `spread` maps independent pieces, such
as cohorts or trials, through an executor, which a flow may replace with Prefect tasks or Dask.
Neither lets the number of workers change a result.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, wraps
from typing import Any, ParamSpec, Self, TypeVar

from threadpoolctl import ThreadpoolController

from cohortcast._runtime.fallbacks import Tally, held_fallbacks, pass_on
from cohortcast._runtime.progress import progress

T = TypeVar("T")
R = TypeVar("R")
P = ParamSpec("P")

# (name of the step, work, items) -> results in the order of the items.
Executor = Callable[[str, Callable[[Any], Any], Sequence[Any]], list[Any]]

_executor: ContextVar[Executor | None] = ContextVar("executor", default=None)
_cores_taken: ContextVar[bool] = ContextVar("cores_taken", default=False)


def core_count() -> int:
    """The cores that may be used: `COHORTCAST_THREADS`, or all that this process is given."""
    chosen = os.environ.get("COHORTCAST_THREADS", "")
    if chosen.isdigit() and int(chosen) > 0:
        return int(chosen)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def free_cores() -> int:
    """The cores that a library with threads of its own may use here: one, inside spread work."""
    return 1 if _cores_taken.get() else core_count()


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy has its own BLAS, which must be loaded to be found.

    return ThreadpoolController().select(user_api="blas")


class _SingleThreadedBlas:
    """Holds BLAS at one thread while any of our threads run. The limit is process-wide."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._holders == 0:
                self._limit = _blas().limit(limits=1)
            self._holders += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limit.restore_original_limits()


_single_threaded_blas = _SingleThreadedBlas()


@dataclass(frozen=True)
class _Piece:
    """One piece of work, which carries its fallbacks home. One of several spreads no further."""

    work: Callable[[Any], Any]
    shares_cores: bool
    inner: Executor | None = None

    def through(self, executor: Executor) -> Self:
        """The same piece, but what it spreads goes to this executor."""
        return replace(self, inner=executor)

    def __call__(self, item: Any) -> tuple[Any, Tally]:
        token = _cores_taken.set(self.shares_cores or _cores_taken.get())
        try:
            with held_fallbacks() as tally:
                if not self.shares_cores:
                    return self.work(item), tally
                with use_executor(self.inner), _single_threaded_blas:
                    return self.work(item), tally
        finally:
            _cores_taken.reset(token)


def thread_executor(step: str, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    if _cores_taken.get() or len(items) == 1:
        return [work(item) for item in items]
    pool = ThreadPoolExecutor(core_count())
    try:
        results = pool.map(work, items)
        return list(progress(results, step, len(items)) if step else results)
    finally:
        pool.shutdown(cancel_futures=True)


def _run(executor: Executor, step: str, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    several = len(items) > 1
    # threadpoolctl obeys one thread only, so the caller sets the limit before any piece can.
    with _single_threaded_blas if several else nullcontext():
        outcomes = executor(step, _Piece(work, shares_cores=several), items)
    for _, tally in outcomes:
        pass_on(tally)
    return [result for result, _ in outcomes]


def in_threads(work: Callable[[T], R], items: Sequence[T], step: str = "") -> list[R]:
    """Map over this machine's cores. `work` should release the GIL. A `step` shows progress."""
    return _run(thread_executor, step, work, items)


def spread(step: str, work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Map through the current executor. `work` and the items may be sent to other machines."""
    return _run(_executor.get() or thread_executor, step, work, items)


def as_step(step: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Marks a function whose calls a flow shows as tasks. Outside a flow it changes nothing."""

    def mark(function: Callable[P, R]) -> Callable[P, R]:
        @wraps(function)
        def marked(*args: P.args, **kwargs: P.kwargs) -> R:
            if _executor.get() is None:
                return function(*args, **kwargs)
            return spread(step, lambda _: function(*args, **kwargs), [None])[0]

        return marked

    return mark


@contextmanager
def use_executor(executor: Executor | None) -> Iterator[None]:
    token = _executor.set(executor)
    try:
        yield
    finally:
        _executor.reset(token)
