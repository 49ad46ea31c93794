"""What a model set aside or capped, as the page lists it and marks it on each series."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from cohortcast.panel.panel import Panel
from cohortcast.report.forecast.wording import amount, time_labels

_MOST_LISTED = 15


@dataclass(frozen=True)
class Adjustments:
    """`rows` are the latest of `count` findings. `notes` has each series' latest, or ""."""

    count: int
    rows: list[dict[str, Any]]
    notes: np.ndarray

    @classmethod
    def of(cls, panel: Panel, found: pd.DataFrame | None) -> Self | None:
        """From what a model's `adjustments` returned. None if that names none of these series."""
        if found is None:
            return None
        positions = pd.Index(panel.ids).astype(str).get_indexer(found["unique_id"].astype(str))
        found = found.assign(position=positions)[positions >= 0]
        if found.empty:
            return None
        found = found.sort_values("ds", ascending=False, kind="stable")
        ticks = panel.calendar.ticks(pd.Index(found["ds"]))
        found = found.assign(time=time_labels(panel.calendar, ticks))
        latest, notes = found.drop_duplicates("position"), np.full(len(panel), "", dtype=object)
        notes[latest["position"]] = latest["rule"].str.capitalize() + ": " + latest["time"]
        rows = [
            {
                "name": str(row.unique_id),
                "position": row.position,
                "time": row.time,
                "rule": row.rule,
                "value": amount(row.value),
                "used": amount(row.used) if row.used != row.value else "",
            }
            for row in found.head(_MOST_LISTED).itertuples()
        ]
        return cls(len(found), rows, notes)
