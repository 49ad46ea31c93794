"""What an experiment shows: tables, figures, and verdicts on a paper's claims."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from cohortcast.report.experiment.cells import format_cell, is_numeric, numbers_in
from cohortcast.report.experiment.verdict import OUTCOMES as OUTCOMES
from cohortcast.report.experiment.verdict import Verdict as Verdict
from cohortcast.report.experiment.verdict import outcome_of as outcome_of

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class Table:
    """`frame` is shown as it is, without its index. `name` also names its files.

    A cell may hold an `Estimate`, a `Formatted` number or estimate, or a `Spread`.
    """

    name: str
    caption: str
    frame: pd.DataFrame

    def text(self) -> tuple[list[str], list[list[str]]]:
        """The header and the cells, as they are printed."""
        cells = [[format_cell(cell) for cell in row] for row in self.frame.astype(object).values]
        return [str(column) for column in self.frame.columns], cells

    def numbers(self) -> pd.DataFrame:
        """For a program: an estimate in the column `x` becomes `x`, `x low` and `x high`."""
        parts = [
            pd.DataFrame(list(map(numbers_in, cells))).add_prefix(str(name))
            if cells.dtype == object and len(cells)
            else cells.reset_index(drop=True).to_frame(str(name))
            for name, cells in self.frame.items()
        ]
        return pd.concat(parts, axis=1) if parts else pd.DataFrame()

    def numeric_columns(self) -> list[bool]:
        """Which columns hold only numbers and blanks, and so align to the right."""
        return [
            all(is_numeric(cell) or not format_cell(cell) for cell in cells)
            for _, cells in self.frame.items()
        ]


@dataclass(frozen=True)
class Figure:
    """`draw` is called only when the picture is wanted."""

    name: str
    caption: str
    draw: Callable[[], "matplotlib.figure.Figure"]


Exhibit = Table | Figure | Verdict


def verdict_table(verdicts: list[Verdict]) -> Table:
    cells = [(one.claim, one.label, one.unit, one.evidence) for one in verdicts]
    frame = pd.DataFrame(cells, columns=["claim", "verdict", "unit", "evidence"])
    return Table("verdicts", "Verdicts", frame)


def verdict_numbers(verdicts: list[Verdict]) -> pd.DataFrame:
    """For a program: the bare outcome, and the figure that decides with its bounds."""
    columns = ["claim", "verdict", "evidence", "unit", "lacking", "estimate"]
    cells = [(v.claim, v.outcome, v.evidence, v.unit, v.lacking, v.estimate) for v in verdicts]
    return Table("verdicts", "", pd.DataFrame(cells, columns=columns)).numbers()


def new_figure(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **subplots: Any
) -> tuple["matplotlib.figure.Figure", Any]:
    """A figure and its axes, as `pyplot.subplots` gives them, with no window or global state."""
    import matplotlib.figure

    size = size or (min(12.0, 2.5 + 3.5 * columns), 0.6 + 3.0 * rows)
    figure = matplotlib.figure.Figure(figsize=size, dpi=110, layout="constrained")
    axes = figure.subplots(rows, columns, **subplots)
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
        panel.grid(alpha=0.25)
        panel.set_axisbelow(True)
    return figure, axes
