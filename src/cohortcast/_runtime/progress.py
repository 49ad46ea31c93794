"""Progress on standard error, for work that turns out to be long."""

import sys
from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], description: str, total: int | None = None) -> Iterable[T]:
    """Iterate with a bar that appears after a moment on a terminal, and seldom in a log."""
    terminal = sys.stderr.isatty()
    return tqdm(
        items,
        desc=description,
        total=total,
        leave=False,
        delay=2 if terminal else 20,
        mininterval=0.2 if terminal else 20,
        maxinterval=60,
    )
