"""Times work in a fresh process, so that its peak memory is its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Timing:
    """`seconds` covers the whole call. To leave out a set-up, time the rest and return that."""

    seconds: float
    cpu_seconds: float
    peak_mb: float
    result: Any


@dataclass(frozen=True)
class Finding:
    """One line of the benchmark's table. `met` is None where there is no goal."""

    work: str
    measure: str
    ours: Any
    peer: Any = None
    goal: str = ""
    met: bool | None = None


def timed(function: Callable[..., Any], *args: Any, **kwargs: Any) -> Timing:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_call, function, args, kwargs).result()


def _call(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Timing:
    began, cpu_began = time.perf_counter(), time.process_time()
    result = function(*args, **kwargs)
    return Timing(time.perf_counter() - began, time.process_time() - cpu_began, _peak_mb(), result)


def _peak_mb() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, getrusage would report the parent's peak if that was higher.
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
