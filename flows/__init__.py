"""The experiments: one package per paper, which says which data, methods and tables.

The wheel holds this package as `cohortcast_flows`, so its modules import one another relatively.
"""

from cohortcast.workflow.suite.discovery import all_experiments, experiments_of, find_experiment

__all__ = ["SUITES", "all_experiments", "experiments_of", "find_experiment"]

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
    "atlas": "Atlas",
    "auto": "Auto",
    "tiny": "Tiny",
    "scoreboard": "Scoreboard",
}
