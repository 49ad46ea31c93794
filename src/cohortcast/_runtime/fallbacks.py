"""Counts fallbacks across cohorts and threads, so that a call ends in one warning per cause."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from cohortcast._runtime.errors import FallbackWarning, name_some, warn

# Cause -> ids. The inner dict is an ordered set.
Tally = dict[str, dict[Any, None]]

_tally: ContextVar[Tally | None] = ContextVar("fallbacks", default=None)


def note_fallback(cause: str, ids: Iterable[Any]) -> None:
    """Record that these series fell back. `cause` completes the sentence "3 series ..."."""
    affected = dict.fromkeys(ids)
    if not affected:
        return
    tally = _tally.get()
    if tally is None:
        message = f"{len(affected):,} series {cause}: {name_some(affected)}."
        warn(message, FallbackWarning)
    else:
        tally.setdefault(cause, {}).update(affected)


def pass_on(tally: Tally) -> None:
    for cause, ids in tally.items():
        note_fallback(cause, ids)


@contextmanager
def held_fallbacks() -> Iterator[Tally]:
    """Collect fallbacks without a warning, as suits a model's own validation runs."""
    tally: Tally = {}
    token = _tally.set(tally)
    try:
        yield tally
    finally:
        _tally.reset(token)


@contextmanager
def reported_fallbacks() -> Iterator[None]:
    """Merge the fallbacks of a block and report them at its end."""
    with held_fallbacks() as tally:
        yield
    pass_on(tally)
