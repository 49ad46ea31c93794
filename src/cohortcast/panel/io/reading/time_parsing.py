"""Reads each row's time from the columns that hold it or its parts."""

import re

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.messages import Message, message_of
from cohortcast.panel.assemble import Rules
from cohortcast.panel.io.reading.grouping import combinations, examples_of
from cohortcast.panel.io.reading.names import plain
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.time_components import CLOCK_PARTS, clock_of, labels_of, part_in
from cohortcast.panel.keys import Keys
from cohortcast.panel.time.calendar import DAY
from cohortcast.panel.time.codes import coded_dates, spreadsheet_times
from cohortcast.panel.time.dates import BadLabel, as_times, usual_unit
from cohortcast.panel.time.spellings import is_count

_MARKS = {"quarter": "Q", "week": "W", "month": ""}


def column_times(table: Table, columns: list[int], hints: Hints, rules: Rules) -> Keys:
    """Sorted times. An error names the row."""
    for at in columns:
        if (keys := table.keys(at)).codes.min() < 0:
            raise InputError(
                f"Row {table.row_number(keys.first_row(-1)):,} has no time in "
                f"{table.spell(columns)}. Fill it in or remove the row."
            )
    times = table.keys(columns[0])
    try:
        if len(columns) == 1:
            labels = parse_times(times.labels, table.names[columns[0]], hints, rules)
        else:
            times = Keys(combinations(table, columns), pd.Index([]))
            labels = _from_parts(table, columns, examples_of(times.codes), hints, rules)
    except BadLabel as error:
        row = table.row_number(times.first_row(error.index))
        raise InputError(
            f"Row {row:,}, column {table.spell(columns)}: " + message_of(error)
        ) from error
    return times.relabelled(labels, sort=True)


def parse_times(labels: pd.Index, column: str, hints: Hints, rules: Rules) -> pd.Index:
    if (serial := spreadsheet_times(labels)) is not None:
        return serial
    times = usual_unit(as_times(labels, hints.day_first, hints.date_format))
    wants_steps = rules.calendar is not None and rules.calendar.unit == "integer"
    return times if wants_steps or plain(column) == "step" else coded_dates(times, column)


def _from_parts(
    table: Table, columns: list[int], rows: np.ndarray, hints: Hints, rules: Rules
) -> pd.Index:
    """The times of these rows: a day, which is read as text, plus the parts that count from it."""
    parts = [part_in(table, at) for at in columns]
    labels = [labels_of(table, at) for at in columns]
    codes = [table.keys(at).codes[rows] for at in columns]
    if parts[-1] is None and (len(columns) > 3 or parts[-2] in ("date", "day")):
        parts[-1] = "clock"
    # A pattern may spell all the parts, the clock's too.
    whole = hints.date_format is not None and re.search("%[HIj]", hints.date_format) is not None
    spelt, offsets = [], np.zeros(len(rows))
    for at, part in enumerate(parts):
        added = None if whole else _offsets(part, labels[at], "date" in parts)
        if added is None or np.isnan(added).any():
            spelt.append(np.array([_spell(part, label) for label in labels[at]], object)[codes[at]])
        else:
            offsets += added[codes[at]]
    if "yearday" in parts and len(spelt) == 1 and not whole:
        spelt.append(np.full(len(rows), "1", dtype=object))
    which, days = pd.factorize(
        np.array([" ".join(own) for own in zip(*spelt, strict=True)], object)
    )
    try:
        times = parse_times(pd.Index(days), table.names[columns[0]], hints, rules)[which]
    except BadLabel as error:
        error.index = int((which == error.index).argmax())
        raise
    if len(spelt) == len(columns) and "yearday" not in parts:
        return times
    if not isinstance(times, pd.DatetimeIndex):
        raise BadLabel(
            times, 0, Message("is not a date. Correct it, or name other columns with {time}")
        )
    return usual_unit(times + offsets.astype(np.int64).view("m8[us]"))


def _offsets(part: str | None, labels: list[str], after_date: bool) -> np.ndarray | None:
    """The microseconds that each label adds to a day, if its part is one that counts."""
    if part == "clock":
        return clock_of(labels)
    counts_days = part == "yearday" or (part == "day" and after_date)
    if not counts_days and part not in CLOCK_PARTS:
        return None
    numbers = np.array([re.sub(r"\D", "", label) or "nan" for label in labels], dtype=float)
    return (numbers - 1) * DAY if counts_days else numbers * CLOCK_PARTS[str(part)]


def _spell(part: str | None, label: str) -> str:
    """A quarter, a week or an hour gets the mark that shows what it is."""
    digits = re.sub(r"\D", "", label)
    if part == "clock" and label.isdecimal():
        return f"{label}:00"
    if is_count(digits) and (part in _MARKS or part == "day"):
        return f"{_MARKS.get(str(part), '')}{int(digits)}"
    return label
