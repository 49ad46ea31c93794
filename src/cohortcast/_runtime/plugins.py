"""Code from outside the package: entry points of installed packages, and `module:name` paths.

A plug-in is imported only when it is asked for, so a broken one breaks nothing else.
"""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from importlib import import_module, invalidate_caches
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

from cohortcast._runtime.errors import InputError, unknown, warn

MODELS = "cohortcast.models"
DATASETS = "cohortcast.datasets"
EXPERIMENTS = "cohortcast.experiments"

_DOTTED = r"[^\W\d]\w*(\.[^\W\d]\w*)*"

# Takes what was imported, and returns it or what it stands for. It raises if that will not do.
Check = Callable[[Any], Any]


class PluginError(InputError):
    """Outside code cannot be imported, or is not what its place asks for."""


def plugin_names(group: str) -> list[str]:
    """The names that installed packages add to a group. Nothing is imported."""
    return sorted(entry_points(group=group).names)


def load_plugin(group: str, name: str, check: Check | None = None) -> Any:
    """Import the plug-in of this name."""
    found = list(entry_points(group=group, name=name))
    if not found:
        raise unknown(f"plug-in of {group}", name, plugin_names(group))
    packages = " and ".join(sorted(map(_package_of, found)))
    if len({entry.value for entry in found}) > 1:
        raise PluginError(f"The packages {packages} both add {name!r}. Uninstall one of them.")
    try:
        item = found[0].load()
        return item if check is None else check(item)
    except (Exception, SystemExit) as error:
        raise PluginError(
            f"The plug-in {name!r} ({found[0].value}) cannot be used: {_cause(error)}. "
            f"Repair or uninstall the package {packages}."
        ) from error


def working_plugins(group: str, check: Check | None = None) -> dict[str, Any]:
    """Every plug-in of a group by name, for a listing. A broken one is left out with a warning."""
    loaded = {}
    for name in plugin_names(group):
        try:
            loaded[name] = load_plugin(group, name, check)
        except PluginError as error:
            warn(str(error), UserWarning)
    return loaded


def plugin_name_of(group: str, item: object) -> str | None:
    """The name under which a package adds this very object, if one does."""
    for name in plugin_names(group):
        with suppress(PluginError):
            if load_plugin(group, name) is item:
                return name
    return None


def is_import_path(text: str) -> bool:
    return re.fullmatch(f"{_DOTTED}:{_DOTTED}", text) is not None


def import_path(path: str, check: Check | None = None) -> Any:
    """Import `module:name`, from the installed packages or else the working directory.

    This runs the module, so `path` must be the user's own words and never those of a data file.
    """
    if not is_import_path(path):
        raise PluginError(f"{path!r} is no import path. Write it as mylab:Drift for mylab.py.")
    module_name, _, name = path.partition(":")
    # An installed command lacks the working directory. Last, it cannot shadow a dependency.
    if (folder := str(Path.cwd())) not in sys.path:
        sys.path.append(folder)
    invalidate_caches()
    try:
        module = import_module(module_name)
    except (Exception, SystemExit) as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name
        if absent and f"{module_name}.".startswith(f"{absent}."):
            raise PluginError(
                f"There is no module {absent!r} for {path}. Install it, or run in its folder."
            ) from None
        raise PluginError(
            f"Importing {module_name} failed: {_cause(error)}. "
            f'To see where, run: python -c "import {module_name}"'
        ) from error
    try:
        item = reduce(getattr, name.split("."), module)
    except AttributeError:
        place = getattr(module, "__file__", None) or module_name
        raise unknown(f"name in {place}:", name, _public_names(module)) from None
    try:
        return item if check is None else check(item)
    except Exception as error:
        raise PluginError(f"{path} cannot be used: {_cause(error)}.") from error


def _public_names(module: object) -> list[str]:
    return [name for name in dir(module) if not name.startswith("_")]


def _package_of(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module


def _cause(error: BaseException) -> str:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return text.rstrip(". ")
