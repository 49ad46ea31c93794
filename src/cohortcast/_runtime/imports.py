"""Imports of optional dependencies."""

from importlib import import_module
from types import ModuleType

from cohortcast._runtime.errors import MissingExtraError


def require(module: str, extra: str) -> ModuleType:
    """Import a module of an extra, or say how to install it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtraError(
            f"This needs {error.name or module}, which is not installed. {how_to_install(extra)}"
        ) from error


def how_to_install(*extras: str) -> str:
    return f'In a clone of cohortcast, run: pip install ".[{",".join(extras)}]"'
