"""The default forecaster beside its peers, and every linear clusterer with every forecaster."""

from cohortcast.workflow import Experiment
from flows.auto import comparison, comparison_tables, cross

_PEERS = comparison.Comparison, comparison.run, comparison_tables.present
_CROSS = cross.Cross, cross.run, cross.present

EXPERIMENTS = [
    Experiment("auto-peers", "auto against the usual tools", *_PEERS),
    Experiment(
        "auto-peers-bundled", "auto against the usual tools, on M1, M3 and Tourism", *_PEERS
    ),
    Experiment("auto-cross", "Every linear clusterer with every linear forecaster", *_CROSS),
    Experiment("auto-cross-bundled", "Clusterers by forecasters, on M1, M3 and Tourism", *_CROSS),
]
