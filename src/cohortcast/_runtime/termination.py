"""Clean-up that also runs on SIGTERM, which by default ends Python without any `finally`.

The handler is there only while there is something to clean up, and only if the program has none of
its own. The process still ends at once, and by that signal.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

_pending: dict[object, Callable[[], object]] = {}
if hasattr(os, "register_at_fork"):
    # A forked worker that is terminated must not remove its parent's files.
    os.register_at_fork(after_in_child=_pending.clear)


@contextmanager
def cleaning_up(action: Callable[[], object]) -> Iterator[None]:
    """Call `action` when the block ends. It may be called again while it is running."""
    key = object()
    _pending[key] = action
    is_default = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    with handling_sigterm(_clean_up_and_end if is_default else None):
        try:
            yield
        finally:
            try:
                action()
            finally:
                _pending.pop(key, None)


@contextmanager
def handling_sigterm(handler: Any) -> Iterator[None]:
    """Does nothing without a handler, or outside the main thread, where Python sets none."""
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, handler)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGTERM) == handler:
            signal.signal(signal.SIGTERM, earlier)


def host_handler() -> Any:
    """What the program that uses the library has chosen to do on SIGTERM, if anything."""
    handler = signal.getsignal(signal.SIGTERM)
    return None if handler in (signal.SIG_DFL, _clean_up_and_end) else handler


def _clean_up_and_end(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # `timeout` and systemd may send it twice.
    for action in reversed(list(_pending.values())):
        with suppress(Exception):
            action()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # A container's first process ignores a signal that it does not handle.
