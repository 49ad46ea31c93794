"""Charts for the page, drawn without scripts.

The marks are SVG in a box of 1000 × 1000 that stretches to any screen. The labels are HTML, placed
in percent, so that they keep their size.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from cohortcast.report.forecast.charts import Chart, Mark

Scale = Callable[[Any], Any]


def layout(chart: Chart, x_ticks: int = 3, y_ticks: int = 3) -> dict[str, Any]:
    """What the template's `chart` macro needs."""
    low, high, ticks = chart.y_axis(y_ticks)
    count = len(chart.x)
    inset = 0.5 if count == 1 or any(mark.kind == "bars" for mark in chart.marks) else 0.0

    def across(position: Any) -> Any:
        return 1000 * (position + inset) / (count - 1 + 2 * inset)

    def down(value: Any) -> Any:
        return 1000 * (high - value) / (high - low)

    return {
        "title": chart.title,
        "marks": [(mark, _path(mark, across, down)) for mark in chart.marks],
        "x_ticks": [(across(at) / 10, label) for at, label in chart.x_ticks(x_ticks).items()],
        "y_ticks": [(down(value) / 10, label) for value, label in ticks.items()],
        "now": None if chart.now is None else across(chart.now),
    }


def _path(mark: Mark, across: Scale, down: Scale) -> str:
    def points(positions: np.ndarray, values: np.ndarray) -> str:
        pairs = zip(across(positions), down(values[positions]), strict=True)
        return " ".join(f"{x:.1f},{y:.0f}" for x, y in pairs)

    known = np.flatnonzero(np.isfinite(mark.y))
    if mark.kind == "bars":
        return "".join(
            f"M{across(at - 0.36):.1f},{down(0):.0f}V{down(mark.y[at]):.0f}"
            f"H{across(at + 0.36):.1f}V{down(0):.0f}Z"
            for at in known
        )
    runs = [run for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if run.size]
    if mark.top is None:
        # A stroke of no length draws a lone point as a dot.
        return "".join(f"M{points(run, mark.y)}h0" for run in runs)
    return "".join(f"M{points(run, mark.y)} {points(run[::-1], mark.top)}Z" for run in runs)
