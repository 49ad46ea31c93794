"""The experiments: one package per paper, which says which data, methods and tables."""

from importlib import import_module
from typing import TYPE_CHECKING

from cohortcast._runtime.errors import unknown

if TYPE_CHECKING:
    from cohortcast.workflow import Experiment

# A result depends on its own paper's code and on what that imports: see workflow/core/sources.py.
SEPARATE_PARTS = True

# Module -> heading. Each module lists its `EXPERIMENTS`.
SUITES = {
    "benchmark": "Benchmark",
    "cluster_and_conquer": "Cluster-and-Conquer",
    "cpagm": "CPAGM",
    "wishart": "Wishart mixture",
    "deepglo": "DeepGLO",
    "mixseq": "MixSeq",
    "auto": "Auto",
    "scoreboard": "Scoreboard",
}


def experiments_of(suite: str) -> "list[Experiment]":
    return import_module(f"flows.{suite}").EXPERIMENTS


def all_experiments() -> "dict[str, Experiment]":
    return {found.name: found for suite in SUITES for found in experiments_of(suite)}


def find_experiment(name: str) -> "Experiment":
    experiments = all_experiments()
    if name not in experiments:
        raise unknown("experiment", name, experiments)
    return experiments[name]
