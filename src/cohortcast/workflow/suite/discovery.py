"""Finds the suites: groups of experiments, such as those of one paper."""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from cohortcast._runtime.errors import unknown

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


def suites() -> dict[str, str]:
    """Each suite's name, and its heading."""
    return dict(own_package().SUITES)


def experiments_of(suite: str) -> "list[Experiment]":
    return import_module(f"{own_package().__name__}.{suite}").EXPERIMENTS


def all_experiments() -> "dict[str, Experiment]":
    return {found.name: found for suite in suites() for found in experiments_of(suite)}


def find_experiment(name: str) -> "Experiment":
    experiments = all_experiments()
    if name not in experiments:
        raise unknown("experiment", name, experiments)
    return experiments[name]
