"""Test periods before the paper's own, so that a verdict does not rest on one stretch of time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, NonNegativeInt

from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol

# Columns of the rows. The paper's own period is 0 periods back.
BACK, AVAILABLE = "periods_back", "periods_available"
IN_PAPERS_PERIOD, OVER_PERIODS = "in the paper's test period", "over test periods"

PeriodsBack = Annotated[list[NonNegativeInt], Field(min_length=1)]


def earlier(data: Dataset, protocol: Protocol, back: int, fewest_series: int = 2) -> Dataset | None:
    """The data as it stood `back` test periods ago. None if too few series reach that far.

    A series takes part if it then has at least as many points to train on as to test.
    """
    if not back:
        return data
    kept = data.panel.lengths >= (back + 2) * protocol.held_out
    if kept.sum() < min(fewest_series, len(data.panel)):
        return None
    panel = data.panel.take(kept).drop_last(back * protocol.held_out)
    attributes = None if data.attributes is None else data.attributes[kept]
    return replace(data, panel=panel, attributes=attributes)


def periods_of(
    data: Dataset, protocol: Protocol, backs: Sequence[int], fewest_series: int = 2
) -> Iterator[tuple[Dataset, dict[str, Any]]]:
    """Each of those periods that the data reach, with the labels of its rows."""
    length = np.sort(data.panel.lengths)[-min(fewest_series, len(data.panel))]
    available = {AVAILABLE: int(length // protocol.held_out) - 1}
    for back in dict.fromkeys(backs):
        if then := earlier(data, protocol, back, fewest_series):
            yield then, {BACK: back} | (available if back else {})


def periods_back(rows: pd.DataFrame) -> pd.Series:
    """Rows that name no period are of the paper's."""
    return rows.reindex(columns=[BACK])[BACK].fillna(0).astype(int)


def in_papers_period(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[periods_back(rows) == 0]


def has_earlier_periods(rows: pd.DataFrame) -> bool:
    return bool(periods_back(rows).any())
