"""Finds the suites: groups of experiments, such as those of one paper or of an installed package.

A suite is a module that lists its `EXPERIMENTS`. A package adds one through an entry point.
"""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from cohortcast._runtime import plugins
from cohortcast._runtime.errors import InputError, unknown, warn

if TYPE_CHECKING:
    from cohortcast.workflow.core.experiment import Experiment

# One package has both names. The first is too common to claim outside the checkout.
_IN_CHECKOUT, _INSTALLED = "flows", "cohortcast_flows"


def own_package() -> ModuleType:
    """The package with the suites that come with cohortcast."""
    imported = sys.modules.get(_IN_CHECKOUT)
    if imported is not None and hasattr(imported, "SUITES"):
        return imported
    installed = import_module(_INSTALLED)
    if imported is None and Path(installed.__path__[0]) == Path(_IN_CHECKOUT).resolve():
        # Under the name that `python -m flows` gives it, so that the two share their checkpoints.
        sys.path.insert(0, str(Path.cwd()))
        return import_module(_IN_CHECKOUT)
    return installed


def in_checkout() -> bool:
    return own_package().__name__ == _IN_CHECKOUT


def launcher() -> str:
    """The command that runs an experiment here."""
    return "python -m flows" if in_checkout() else "cohortcast experiment"


def own_file(name: str) -> Path:
    """A file from the top of the checkout. The wheel carries it inside the package."""
    folder = Path(own_package().__path__[0])
    # DVC would take a dvc.yaml in the environment for a part of the project.
    carried = folder / ("stages.yaml" if name == "dvc.yaml" else name)
    return carried if carried.is_file() else folder.parent / name


def suites() -> dict[str, str]:
    """Each suite's name, and its heading."""
    return own_package().SUITES | {name: name for name in _added_suites()}


def experiments_of(suite: str) -> "list[Experiment]":
    if suite in own_package().SUITES:
        return import_module(f"{own_package().__name__}.{suite}").EXPERIMENTS
    module = _added_suites()[suite]
    kept = [found for found in module.EXPERIMENTS if added_suite_of(found.name) is module]
    for name in (found.name for found in module.EXPERIMENTS if found not in kept):
        warn(f"There is an experiment {name!r} already. Rename that of {suite}.", UserWarning)
    return kept


def added_suite_of(experiment: str) -> ModuleType | None:
    """The module of the first package that adds this experiment, unless it is one of ours."""
    if not plugins.plugin_names(plugins.EXPERIMENTS) or experiment in _own_experiments():
        return None
    modules = _added_suites().values()
    return next((m for m in modules if experiment in [e.name for e in m.EXPERIMENTS]), None)


def all_experiments() -> "dict[str, Experiment]":
    return {found.name: found for suite in suites() for found in experiments_of(suite)}


def find_experiment(name: str) -> "Experiment":
    """One of cohortcast's own is found without importing any plug-in."""
    if name in (own := _own_experiments()):
        return own[name]
    experiments = all_experiments()
    if name not in experiments:
        raise unknown("experiment", name, experiments)
    return experiments[name]


def _own_experiments() -> "dict[str, Experiment]":
    return {found.name: found for suite in own_package().SUITES for found in experiments_of(suite)}


def _added_suites() -> dict[str, ModuleType]:
    """Those of installed packages. A broken one is left out with a warning."""
    added = plugins.working_plugins(plugins.EXPERIMENTS, _checked_suite)
    for name in added.keys() & own_package().SUITES.keys():
        warn(f"cohortcast has a suite {name!r} itself. Rename the entry point.", UserWarning)
        del added[name]
    return added


def _checked_suite(item: Any) -> ModuleType:
    from cohortcast.workflow.core.experiment import Experiment

    listed = getattr(item, "EXPERIMENTS", None) if isinstance(item, ModuleType) else None
    if not isinstance(listed, list | tuple) or not all(isinstance(e, Experiment) for e in listed):
        raise InputError("it must be a module whose EXPERIMENTS is a list of Experiment")
    return item
