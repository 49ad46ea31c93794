"""The library's messages name the commands' flags. The scheduled forecast has parameters."""

import inspect
import re
from collections.abc import Iterator
from contextlib import contextmanager

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.files import read_panel

READING = list(inspect.signature(read_panel).parameters)[1:]
# The flow's parameters that the commands have as flags.
_OWN = ("horizon", "model", "level", "quantiles", "output", "scheduler", "future")
_ROLES = ("known", "past", "static", "holidays", "every", "aggregate")


@contextmanager
def errors_in_own_words() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (in_own_words(str(error)),)
        raise


def in_own_words(message: str) -> str:
    """With the flow's parameters in place of the commands' flags. Quoted text is the user's."""

    def spell(found: re.Match[str]) -> str:
        name = (found[1] or "").replace("-", "_")
        name = {"quantile": "quantiles"}.get(name, name)
        if name in ("day_first", "month_first"):
            return f"`reading.day_first` {str(name == 'day_first').lower()}"
        if name in (*_OWN, *_ROLES):
            return f"`{name}`"
        return f"`reading.{name}`" if name in READING else found[0]

    return re.sub(r"(?<!\w)'[^']*'|(?<![\w/-])--([a-z]+(?:-[a-z]+)*)", spell, message)
