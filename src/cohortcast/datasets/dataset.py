"""A data set, with what a result must say about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from cohortcast.datasets.protocol import PaperProtocol, Protocol
from cohortcast.panel.panel import Panel


@dataclass(frozen=True, eq=False)
class Dataset:
    """Series, and the ways in which they are tested.

    `complete` is False for a part of a benchmark, whose scores must not be ranked against
    published ones. `protocol` is the default backtest, and `protocols` holds each paper's.
    `attributes` has a row per series, in the panel's order, such as a county's population.
    """

    name: str
    panel: Panel
    complete: bool = True
    protocol: Protocol | None = None
    protocols: Mapping[str, PaperProtocol] = field(default_factory=dict)
    note: str = ""
    attributes: pd.DataFrame | None = None
