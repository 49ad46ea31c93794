"""Shortens the start of a command."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_SLOW = "scipy.stats"


class _StandIn(ModuleType):
    """Gives way to the real module as soon as anything is asked of it."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(_SLOW) is self:
            del sys.modules[_SLOW]
        return getattr(import_module(_SLOW), name)


def import_sklearn_lightly() -> None:
    """scikit-learn's base class imports scipy.stats, a quarter of a small forecast, and does not
    use it. SciPy loads it later if it is needed. Only a command may do this: it owns the process.
    """
    if _SLOW in sys.modules:
        return
    stand_in = sys.modules[_SLOW] = _StandIn(_SLOW)
    try:
        import_module("sklearn.base")
    finally:
        if sys.modules.get(_SLOW) is stand_in:
            del sys.modules[_SLOW]
