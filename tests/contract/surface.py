"""The public names with their arguments, and the commands with their flags."""

import inspect
from importlib import import_module

import typer

PACKAGES = ("", ".cluster", ".forecast", ".datasets", ".plot", ".workflow", ".testing")
HOOKS = ("_fit", "_forecast", "_draw", "_assign")


def public_surface():
    """Name -> its arguments in order, each as [name, kind, whether it is required]."""
    surface = {}
    for package in (import_module(f"cohortcast{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            path, item = f"{package.__name__}.{name}", getattr(package, name)
            surface[path] = _arguments(item)
            for member, own in inspect.getmembers(item) if inspect.isclass(item) else ():
                ours = getattr(getattr(own, "fget", own), "__module__", None) or ""
                is_hook = member in HOOKS and name in ("Forecaster", "Clusterer")
                is_public = is_hook or not member.startswith(("_", "set_"))
                if is_public and ours.startswith("cohortcast"):
                    surface[f"{path}.{member}"] = _arguments(own)
    return surface | _commands(typer.main.get_command(import_module("cohortcast.cli").app), "$")


def _arguments(item):
    try:
        found = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[p.name, p.kind.name, p.default is p.empty and "VAR" not in p.kind.name] for p in found]


def _commands(command, path):
    kinds = {"argument": "POSITIONAL_OR_KEYWORD", "option": "KEYWORD_ONLY"}
    flags = [
        [spelling, kinds[flag.param_type_name], flag.required]
        for flag in command.params
        for spelling in (*flag.opts, *flag.secondary_opts)
    ]
    found = {path: flags}
    for name, inner in getattr(command, "commands", {}).items():
        found |= _commands(inner, f"{path} {name}")
    return found
