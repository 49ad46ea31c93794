"""Clocks that stand still while code is being compiled."""

import threading
from time import perf_counter, process_time

import numpy as np


class WorkingClocks:
    """Wall and CPU seconds. Pauses may nest, and overlap between threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._paused_at, self._lost = np.zeros(2), np.zeros(2)

    def read(self) -> np.ndarray:
        with self._lock:
            return (self._paused_at if self._pauses else _now()) - self._lost

    def pause(self) -> None:
        with self._lock:
            if not self._pauses:
                self._paused_at = _now()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._lost += _now() - self._paused_at


def _now() -> np.ndarray:
    return np.array([perf_counter(), process_time()])


working_clocks = WorkingClocks()
