"""Reading a file of series, in whatever format and layout it has."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import PathLike
from cohortcast._runtime.messages import message_of
from cohortcast.panel.assemble import Rules
from cohortcast.panel.convert import from_array, with_roles
from cohortcast.panel.io.reading.binary import read_array, read_feather, read_parquet
from cohortcast.panel.io.reading.delimited import read_delimited
from cohortcast.panel.io.reading.encoding import as_utf8
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.plans import plan_frame
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.records import is_json, read_json
from cohortcast.panel.io.reading.source import STANDARD_INPUT, format_of, is_tsf, read_bytes
from cohortcast.panel.io.reading.steps import Reading, data_rows, read_table
from cohortcast.panel.io.reading.tsf import read_tsf, without_comments
from cohortcast.panel.io.reading.workbooks import read_workbook
from cohortcast.panel.io.writing import write_table
from cohortcast.panel.panel import Panel
from cohortcast.panel.roles import Columns, Roles
from cohortcast.panel.time.calendar import Calendar, spell_time

__all__ = ["Reading", "describe_panel", "read_file", "read_panel", "read_plan", "write_table"]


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
    table: int | None = None,
    gap: str | float | Sequence[str | float] | None = None,
    keep_totals: bool = False,
    every: str | None = None,
    aggregate: str | None = None,
    known: Columns = None,
    past: Columns = None,
    static: Columns = None,
    holidays: str | None = None,
) -> Panel:
    """Read the series in a file.

    The format, the layout, the columns and the spelling of dates and numbers are worked out from
    the file. Where it is ambiguous, the error names the option that settles it, as the command's
    flag and as the keyword.

    Parameters
    ----------
    path : str or Path
        CSV or TSV (also packed), JSON, Parquet, Feather, a workbook, .tsf or .npy. "-" is standard
        input, and a folder is one of Parquet files.
    id, time, value : str or list of str, optional
        The columns that name the series, that hold the time or its parts, and that hold the values.
    layout : {"long", "wide", "rows"}, optional
        "wide" has a column per series, and "rows" a row per series.
    missing, duplicates, calendar
        As in `as_panel`.
    day_first : bool, optional
        Whether 01/02/2024 is in February.
    date_format : str, optional
        A `strptime` pattern for the times.
    timezone : str, optional
        The zone of local times, such as "Europe/Paris".
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The text's code page, such as "cp1250".
    sheet : str, optional
        The sheet of a workbook.
    table : int, optional
        Which of several tables in one sheet, counted from 1.
    gap : str, number or list, optional
        More cells that mark a gap. "none" keeps numbers such as -999 as values.
    keep_totals : bool, default False
        Keep a series that is the sum of the others.
    every, aggregate, known, past, static, holidays
        As in `as_panel`.

    Returns
    -------
    Panel
    """
    return read_file(path, *split_options(locals())).panel


def split_options(options: dict[str, Any]) -> tuple[Hints, Rules, Roles]:
    """The keywords of `read_panel`, by what they describe."""

    def of(kind: Any) -> Any:
        return kind(**{own.name: options[own.name] for own in fields(kind) if own.name in options})

    return of(Hints), of(Rules), of(Roles)


def read_file(path: PathLike, hints: Hints, rules: Rules, roles: Roles | None = None) -> Reading:
    content, roles = _content(path, hints, rules), roles or Roles()
    if isinstance(content, Table):
        return read_table(content, hints, rules, roles)
    if not isinstance(content, np.ndarray):
        return Reading(with_roles(read_tsf(content, rules), roles), "Monash .tsf, a row per series")
    array, each = (content.T, "column") if hints.layout == "wide" else (content, "row")
    return Reading(with_roles(from_array(array, rules), roles), f"an array, a {each} per series")


def read_plan(path: PathLike, panel: Panel, **options: Any) -> pd.DataFrame:
    """A file as the `future` of a panel that `read_panel` read with these options."""
    hints, rules, _ = split_options(options | {"calendar": panel.calendar})
    hints = replace(hints, sheet=None, table=None)
    try:
        content = _content(path, hints, rules)
        if not isinstance(content, Table):
            raise InputError("It has no columns. Give a table of dates and the known columns.")
        return plan_frame(data_rows(content, hints), panel, hints, rules)
    except InputError as error:
        raise InputError(f"In the plan {path}: " + message_of(error)) from error


def _content(path: PathLike, hints: Hints, rules: Rules) -> Table | np.ndarray | pa.Buffer:
    """A file's table, its array, or its .tsf text."""
    if path != STANDARD_INPUT and Path(path).is_dir():
        return read_parquet(Path(path), rules.every)
    data = read_bytes(path)
    match format_of(data):
        case "parquet":
            return read_parquet(data, rules.every)
        case "feather":
            return read_feather(data, rules.every)
        case "workbook":
            return read_workbook(data, hints.sheet)
        case "npy":
            return read_array(data)
    text = as_utf8(without_comments(data) if is_tsf(data) else data, hints.encoding)
    if is_tsf(text):
        return text
    return read_json(text, rules.every) if is_json(text) else read_delimited(text)


def describe_panel(panel: Panel) -> str:
    """Its series, frequency and span, in words."""
    calendar = panel.calendar
    ends = panel.starts + (panel.lengths - 1) * calendar.stride
    first, last = map(spell_time, calendar.times(np.array([panel.starts.min(), ends.max()])))
    zone = f" in {calendar.timezone}" if calendar.timezone else ""
    holidays = panel.covariates and panel.covariates.holidays
    observed = f", with the holidays of {holidays}" if holidays else ""
    return f"{len(panel):,} series, {calendar.name}{zone}, {first} to {last}{observed}"
