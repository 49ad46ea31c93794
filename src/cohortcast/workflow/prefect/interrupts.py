"""Passes Ctrl-C on to task threads: Python tells only the main one, and Prefect waits for all."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.Lock()
_working: set[int] = set()
_interrupted = threading.Event()


def let_ctrl_c_end_waits() -> None:
    """Importing polars, as MLflow does where it is installed, makes a wait resume after Ctrl-C."""
    if hasattr(signal, "siginterrupt"):
        signal.siginterrupt(signal.SIGINT, True)


@contextmanager
def interruptible() -> Iterator[None]:
    """Marks the work of a task thread."""
    with _lock:
        if _interrupted.is_set():
            raise KeyboardInterrupt
        _working.add(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _working.discard(threading.get_ident())


@contextmanager
def passing_on_interrupts() -> Iterator[None]:
    """For the main thread, while it waits for tasks."""
    _interrupted.clear()
    try:
        yield
    except BaseException as error:
        if not isinstance(error, Exception):
            with _lock:
                _interrupted.set()
                for thread in _working:
                    stop = ctypes.py_object(KeyboardInterrupt)
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), stop)
        raise
