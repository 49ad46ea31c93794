"""The default forecaster beside its peers, part by part, and under mishaps."""

from cohortcast.workflow import Experiment

from . import ablation, ablation_tables, comparison, comparison_tables, robustness

_PEERS = (
    comparison.Comparison,
    comparison.run,
    comparison_tables.present,
    comparison_tables.RANKINGS,
    comparison_tables.headline,
)
_MISHAPS = (
    robustness.Robustness,
    robustness.run,
    robustness.present,
    robustness.RANKINGS,
    robustness.headline,
)
_ABLATION = (
    ablation.Ablation,
    ablation.run,
    ablation_tables.present,
    ablation_tables.RANKINGS,
    ablation_tables.headline,
)

EXPERIMENTS = [
    Experiment("auto-peers", "auto against the usual tools", *_PEERS),
    Experiment(
        "auto-peers-bundled", "auto against the usual tools, on M1, M3 and Tourism", *_PEERS
    ),
    Experiment("auto-ablation", "What each of auto's checks and members adds", *_ABLATION),
    Experiment("robustness", "What typos, steps, stops and slumps cost", *_MISHAPS),
]
