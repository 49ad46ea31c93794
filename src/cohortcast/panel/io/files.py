"""Reading a file of series, in whatever format and layout it has."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import PathLike
from cohortcast.panel.assemble import Rules, spell_time
from cohortcast.panel.convert import from_array
from cohortcast.panel.io.reading.binary import read_array, read_parquet, read_workbook
from cohortcast.panel.io.reading.delimited import read_delimited
from cohortcast.panel.io.reading.encoding import as_utf8
from cohortcast.panel.io.reading.layout import find_layout
from cohortcast.panel.io.reading.options import Columns, Hints
from cohortcast.panel.io.reading.rows import to_panel
from cohortcast.panel.io.reading.source import STANDARD_INPUT, format_of, is_tsf, read_bytes
from cohortcast.panel.io.reading.table import Table
from cohortcast.panel.io.reading.tsf import read_tsf, without_comments
from cohortcast.panel.io.writing import write_table
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import Calendar

__all__ = ["Reading", "describe_panel", "read_file", "read_panel", "write_table"]


class Reading(NamedTuple):
    """A panel, and the layout and columns that it was read from, in words."""

    panel: Panel
    layout: str


def read_panel(
    path: PathLike,
    *,
    id: Columns = None,
    time: Columns = None,
    value: Columns = None,
    layout: str | None = None,
    missing: str = "last",
    duplicates: str = "error",
    day_first: bool | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    calendar: Calendar | None = None,
) -> Panel:
    """Read CSV or TSV (also packed), Parquet, xlsx, .tsf or .npy; "-" is standard input.

    The layout, the columns and the spelling of dates and numbers are worked out from the file.
    Where it is ambiguous, the error names the parameter that settles it, spelt as the command's
    flag. `id`, `time` and `value` name one column or several. `layout` is "long", "wide" (a column
    per series) or "rows" (a row per series). `missing`, `duplicates` and `calendar` are as in
    `as_panel`.
    """
    hints = Hints(
        id, time, value, layout, day_first, date_format, timezone, decimal, encoding, sheet
    )
    return read_file(path, hints, Rules(missing, duplicates, calendar)).panel


def read_file(path: PathLike, hints: Hints, rules: Rules) -> Reading:
    if path != STANDARD_INPUT and Path(path).is_dir():
        return _from_table(read_parquet(Path(path)), hints, rules)
    data = read_bytes(path)
    match format_of(data):
        case "parquet":
            return _from_table(read_parquet(data), hints, rules)
        case "workbook":
            return _from_table(read_workbook(data, hints.sheet), hints, rules)
        case "npy" if hints.layout == "wide":
            return Reading(from_array(read_array(data).T, rules), "an array, a column per series")
        case "npy":
            return Reading(from_array(read_array(data), rules), "an array, a row per series")
    text = as_utf8(without_comments(data) if is_tsf(data) else data, hints.encoding)
    if is_tsf(text):
        return Reading(read_tsf(text, rules), "Monash .tsf, a row per series")
    return _from_table(read_delimited(text), hints, rules)


def describe_panel(panel: Panel) -> str:
    """Its series, frequency and span, in words."""
    calendar = panel.calendar
    ends = panel.starts + (panel.lengths - 1) * calendar.stride
    first, last = map(spell_time, calendar.times(np.array([panel.starts.min(), ends.max()])))
    zone = f" in {calendar.timezone}" if calendar.timezone else ""
    return f"{len(panel):,} series, {calendar.name}{zone}, {first} to {last}"


def _from_table(table: Table, hints: Hints, rules: Rules) -> Reading:
    table = table.tidied()
    if not len(table):
        raise InputError("The file has no rows of data. Give a file with at least one value.")
    layout = find_layout(table, hints)
    return Reading(to_panel(table, layout, hints, rules), layout.describe(table))
