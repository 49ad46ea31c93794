"""Charts as matplotlib figures."""

from collections.abc import Sequence
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cohortcast.report.forecast.charts import Chart

_BAND_ALPHA = 0.16


class NotebookFigure(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def figure_of(rows: Sequence[Sequence[Chart]], height: float, legend: bool = True) -> Figure:
    """A grid of charts, each `height` inches high, above one legend."""
    columns = max(map(len, rows))
    figure = NotebookFigure((11, 0.4 + height * len(rows)), dpi=110, layout="constrained")
    grid = figure.add_gridspec(len(rows), columns)
    keys: dict[str, Artist] = {}
    for row, charts in enumerate(rows):
        for column, chart in enumerate(charts):
            axes = figure.add_subplot(grid[row, column])
            _draw(axes, chart, x_ticks=3 if columns > 1 else 6)
            handles, labels = axes.get_legend_handles_labels()
            keys |= dict(zip(labels, handles, strict=True))
    if legend:
        box = figure.legend(
            keys.values(), list(keys), loc="outside lower center", ncols=6, frameon=False
        )
        for text in box.get_texts():
            text.set_parse_math(False)
        # A narrower interval lies on the wider ones, and so looks darker.
        for depth, patch in enumerate(box.get_patches(), 1):
            patch.set_alpha(1 - (1 - _BAND_ALPHA) ** depth)
    return figure


def _draw(axes: Axes, chart: Chart, x_ticks: int) -> None:
    x = np.arange(len(chart.x))
    for mark in chart.marks:
        style: dict[str, Any] = {"color": mark.colour, "label": mark.label}
        if mark.top is not None:
            axes.fill_between(x, mark.y, mark.top, alpha=_BAND_ALPHA, linewidth=0, **style)
        elif mark.kind == "bars":
            axes.bar(x, mark.y, width=0.72, **style)
        else:
            known = np.pad(np.isfinite(mark.y), 1)
            lone = list(known[1:-1] & ~known[:-2] & ~known[2:])
            line = "--" if mark.kind == "dashed" else "-"
            marker = "." if any(lone) else ""
            axes.plot(x, mark.y, line, linewidth=1.5, marker=marker, markevery=lone, **style)
    if chart.now is not None:
        axes.axvspan(chart.now, x[-1], color="#f2f5fa", zorder=0)
    low, high, y_ticks = chart.y_axis()
    shown = chart.x_ticks(x_ticks)
    axes.set_xticks(list(shown), list(shown.values()))
    axes.set_yticks(list(y_ticks), list(y_ticks.values()))
    axes.set_ylim(low, high)
    axes.margins(x=0.01)
    # A series named "$5 to $10" is text, not a formula.
    axes.set_title(chart.title, loc="left", fontsize=10, parse_math=False)
    axes.tick_params(labelsize=8, length=0, colors="#5b6678")
    axes.spines[:].set_visible(False)
    axes.grid(axis="y", color="#e3e7ee")
    axes.set_axisbelow(True)
