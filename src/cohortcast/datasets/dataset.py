"""A data set, with what a result must say about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.datasets.papers import METRICS
from cohortcast.datasets.protocol import PaperProtocol, Protocol
from cohortcast.panel.panel import Panel


@dataclass(frozen=True, eq=False)
class Dataset:
    """Series, and the ways in which they are tested.

    `complete` is False for a part of a benchmark, whose scores must not be ranked against
    published ones. `protocol` is the default backtest, and `protocols` holds each paper's.
    `attributes` has a row per series, in the panel's order, such as a county's population.
    `file` is where a user's own data was read from.
    """

    name: str
    panel: Panel
    complete: bool = True
    protocol: Protocol | None = None
    protocols: Mapping[str, PaperProtocol] = field(default_factory=dict)
    note: str = ""
    attributes: pd.DataFrame | None = None
    file: Path | None = None

    def protocol_for(self, paper: str) -> PaperProtocol:
        """The paper's backtest on this set, or else the set's own with the paper's metrics."""
        if paper in self.protocols:
            return self.protocols[paper]
        if self.protocol is None:
            raise InputError(f"{self.name} has no backtest. Give the Dataset a protocol.")
        split = f"the last {self.protocol.held_out:,} steps"
        backtest = {own.name: getattr(self.protocol, own.name) for own in fields(Protocol)}
        return PaperProtocol(**backtest, split=split, metrics=METRICS[paper])
