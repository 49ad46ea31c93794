"""What the rules did, as a table, a warning and a paragraph."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cohortcast._runtime.fallbacks import note_fallback
from cohortcast.forecast.auto.checks import CHECKS, OUTLIERS
from cohortcast.forecast.auto.clock import Clock
from cohortcast.forecast.auto.sheet import Sheet
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import spell_time

_COLUMNS = ["unique_id", "ds", "rule", "value", "used"]
_EXAMPLES = 3


def frames_of(sheet: Sheet, panel: Panel, clock: Clock | None) -> list[pd.DataFrame]:
    """A table for each rule that acted. `panel` has the sheet's series, on their own calendar."""
    frames = []
    for rule, series, counts, values, used in sheet.findings:
        if len(series):
            steps, stride = clock.steps_of(counts) if clock else counts, panel.calendar.stride
            times = panel.calendar.times(steps * stride + panel.starts[series] % stride)
            cells = panel.ids[series], times, rule, values, used
            frames.append(pd.DataFrame(dict(zip(_COLUMNS, cells, strict=True))))
    return frames


def joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=_COLUMNS)


def warn_of_outliers(frames: Sequence[pd.DataFrame]) -> None:
    """The latest come first, since they would move a forecast most."""
    latest = _latest(joined(frames), OUTLIERS)
    named = [f"{row.unique_id}: {_amount(row.value)} at {spell_time(row.ds)}" for row in latest]
    note_fallback(f"{CHECKS[OUTLIERS].outcome} (the setting outliers=keep keeps it)", named)


def describe(found: pd.DataFrame) -> list[str]:
    lines = []
    for rule, check in CHECKS.items():
        if latest := _latest(found, rule):
            examples = [_example(row) for row in latest[:_EXAMPLES]] + ["…"] * (
                len(latest) > _EXAMPLES
            )
            lines.append(f"  {len(latest):,} series {check.outcome}: {'; '.join(examples)}")
    return lines


def _latest(found: pd.DataFrame, rule: str) -> list[Any]:
    own = found[found["rule"] == rule].sort_values("ds", ascending=False, kind="stable")
    return list(own.drop_duplicates("unique_id").itertuples())


def _example(row: Any) -> str:
    if row.rule in ("ended spell", "new level", "stopped"):
        return f"{row.unique_id} from {spell_time(row.ds)}"
    return f"{row.unique_id} at {spell_time(row.ds)}, {_amount(row.used)} for {_amount(row.value)}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= np.abs(value) < 1e15 else f"{value:.3g}"
