"""The errors and warnings that users see, and checks for common parameters."""

import sys
import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from numbers import Integral
from typing import Any

from cohortcast._runtime.messages import Message, as_keyword


class CohortcastError(Exception):
    """A failure that the user can mend. The message names the cause and the remedy."""

    def __init__(self, *args: object) -> None:
        super().__init__(*args)
        if note := _in_python(self):
            self.add_note(note)


class InputError(CohortcastError, ValueError):
    """Data or a parameter that cannot be used."""


class MissingExtraError(CohortcastError, ImportError):
    """An optional dependency is not installed."""


class ServerError(CohortcastError):
    """A Prefect, MLflow or Dask server cannot be reached."""


class CohortcastWarning(UserWarning):
    """Python shows no notes under a warning, so its keywords are a part of its text."""

    def __str__(self) -> str:
        return " ".join(filter(None, (super().__str__(), _in_python(self))))


class DataWarning(CohortcastWarning):
    """The data was usable, but only after a repair, such as filling gaps."""


class FallbackWarning(CohortcastWarning):
    """Some series were handled by a simpler rule than the model's own."""


def _in_python(raised: Exception) -> str:
    """The options that an error or a warning names, as keywords."""
    message = raised.args[0] if raised.args else None
    options = message.options if isinstance(message, Message) else []
    return f"(In Python: {', '.join(map(as_keyword, options))})" if options else ""


def warn(message: str, category: type[Warning] = DataWarning) -> None:
    """Warn at the user's line that called the library, however deep the cause lies."""
    frame, level = sys._getframe(), 1
    outermost = level
    while frame.f_back is not None:
        if frame.f_globals.get("__name__", "").startswith("cohortcast."):
            outermost = level + 1
        frame, level = frame.f_back, level + 1
    warnings.warn(category(message), stacklevel=outermost)


def name_some(names: Collection[Any], limit: int = 3) -> str:
    """List the first few names for a message."""
    shown = ", ".join(repr(str(name)) for name, _ in zip(names, range(limit), strict=False))
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def unknown(kind: str, given: object, known: Iterable[object]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = [str(name) for name in known]
    close = get_close_matches(str(given), names, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(names)}."
    return InputError(f"Unknown {kind} {given!r}. {hint}")


def check_choice(name: str, value: object, choices: Collection[object]) -> None:
    if not any(value == choice for choice in choices):
        raise unknown(name, value, choices)


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < minimum:
        raise InputError(name + f" must be a whole number of at least {minimum}, not {value!r}.")
    return int(value)
