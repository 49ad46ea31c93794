"""Tables with one part of the time in the header and the others in the rows, as year × month."""

import numpy as np

from cohortcast._runtime.errors import InputError, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.io.reading.cells import bare, is_year, kind_of
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.time_components import (
    clock_of,
    labels_of,
    part_of_labels,
    parts_in,
    whole_time,
)
from cohortcast.panel.time.spellings import is_count, read_month

# A header of bare numbers is a part of the time only if it is the whole of one of these runs.
_RUNS = {(1, 4): "quarter", (1, 12): "month", (1, 31): "day", (0, 23): "clock", (1, 24): "clock"}
_RUNS |= {(1, 48): "clock", (1, 96): "clock", (1, 52): "week", (1, 53): "week"}
_NAMES = {"clock": "hour"}


def unfolded(
    table: Table, free: list[int], time: list[int]
) -> tuple[Table, list[int], list[int]] | None:
    """A grid as a table with a row for each cell, its time's columns, and the grid's columns.

    The header's part and the values are two new last columns. `time` is what the user named.
    """
    grid, part = _header_part(table, free)
    others = [at for at in free if at not in grid]
    parts = parts_in(table, time or others) if grid else {}
    if not parts or part in parts or not _completes(table, part, parts):
        return None
    labels = [bare(table.names[at]) for at in grid]
    if part == "clock" and (clock := clock_of(labels))[-1] == 0 < clock[0]:
        labels[-1] = "24:00"
    cells = table.with_grid(grid, labels, _NAMES.get(part, part))
    column = len(table.names)
    if not len(cells) or column not in (whole := whole_time(cells, parts | {part: column})):
        return None
    if len(whole) < 2:
        return None
    _refuse_split_years(
        labels
        if part == "month"
        else labels_of(table, parts["month"])
        if "month" in parts and part == "year"
        else []
    )
    if part != "year" and labels[0].isdecimal():
        warn(
            Message(
                "Read the columns {} to {} as the {}s of each row. If they are series, give "
                "{layout:wide}.",
                labels[0],
                labels[-1],
                _NAMES.get(part, part),
            )
        )
    return cells, whole, grid


def _header_part(table: Table, free: list[int]) -> tuple[list[int], str]:
    """The columns that are named by one part of a time, and that part."""
    groups: dict[str, list[int]] = {}
    for at in free if len(free) < 2_000 else []:
        name = table.names[at]
        part = "year" if is_year(name) else "number" if is_count(name) else None
        part = part or ("date" if kind_of(name) == "date" else part_of_labels([name], named=True))
        if part:
            groups.setdefault(part, []).append(at)
    part, grid = max(groups.items(), key=lambda item: len(item[1]), default=("", []))
    names = [table.names[at] for at in grid]
    if part == "number":
        run = int(names[0]), int(names[-1])
        part = _RUNS.get(run, "") if len(names) == run[1] - run[0] + 1 else ""
    elif part not in ("year", "date"):
        part = part_of_labels(names) or ""
    if part == "month" and len(grid) >= 8:  # A misspelt month is reported, not skipped.
        inner = [at for at in free if grid[0] <= at <= grid[-1] and table.names[at]]
        grid = inner if len(inner) <= 12 else grid
    return (grid, part) if part and len(grid) >= 2 else ([], "")


def _completes(table: Table, part: str, parts: dict[str, int]) -> bool:
    """Whether the header may add to what the rows say of the time."""
    if "date" in parts:
        return part in ("clock", "day")
    return part != "date" or "clock" in parts


def _refuse_split_years(months: list[str]) -> None:
    numbers = np.array([read_month(label) or 0 for label in months])
    steps = np.diff(numbers[numbers > 0])
    if (steps == -11).any() and numbers[0] > 1 and (steps % 12 == 1).all():
        raise InputError(
            f"The months begin with {months[0]!r}, so each year of the table spans two calendar "
            "years. Put them in calendar years, from January on."
        )
