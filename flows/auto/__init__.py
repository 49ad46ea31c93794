"""The default forecaster beside its peers and under mishaps, and clusterers by forecasters."""

from cohortcast.workflow import Experiment

from . import comparison, comparison_tables, cross, robustness

_PEERS = (
    comparison.Comparison,
    comparison.run,
    comparison_tables.present,
    comparison_tables.RANKINGS,
    comparison_tables.headline,
)
_CROSS = cross.Cross, cross.run, cross.present, cross.RANKINGS, cross.headline
_MISHAPS = (
    robustness.Robustness,
    robustness.run,
    robustness.present,
    robustness.RANKINGS,
    robustness.headline,
)

EXPERIMENTS = [
    Experiment("auto-peers", "auto against the usual tools", *_PEERS),
    Experiment(
        "auto-peers-bundled", "auto against the usual tools, on M1, M3 and Tourism", *_PEERS
    ),
    Experiment("auto-cross", "Every linear clusterer with every linear forecaster", *_CROSS),
    Experiment("auto-cross-bundled", "Clusterers by forecasters, on M1, M3 and Tourism", *_CROSS),
    Experiment("robustness", "What typos, steps, stops and slumps cost", *_MISHAPS),
]
