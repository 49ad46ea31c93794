"""When modules were imported, which tells whether a file still holds the code that is running."""

import os
import sys
import time
from pathlib import Path

_times = {"cohortcast": time.time()}


class ImportRecorder:
    """A finder for `sys.meta_path` that finds nothing, and notes when it was asked."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        # After a reload, other modules may still hold what the first import made.
        if name not in sys.modules:
            _times[name] = time.time()


def earliest_imports() -> dict[str, float]:
    """For each top-level package in use, a time before which none of its modules was imported."""
    start, earliest = min(_process_start(), _times["cohortcast"]), dict[str, float]()
    for name in list(sys.modules):
        package, imported = name.partition(".")[0], _times.get(name, start)
        if imported < earliest.get(package, float("inf")):
            earliest[package] = imported
    return earliest | {"cohortcast": _times["cohortcast"]}


def _process_start() -> float:
    if sys.platform != "linux":
        import psutil

        return psutil.Process().create_time()
    # On Linux, psutil's answer is up to a second early.
    ticks = int(Path("/proc/self/stat").read_bytes().rpartition(b")")[2].split()[19]) + 1
    return time.time() - time.clock_gettime(time.CLOCK_BOOTTIME) + ticks / os.sysconf("SC_CLK_TCK")
