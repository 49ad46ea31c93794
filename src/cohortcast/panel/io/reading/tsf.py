"""The Monash archive's .tsf format: a header of @ lines, then one series per line."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cohortcast._runtime.errors import InputError, unknown, warn
from cohortcast._runtime.messages import message_of
from cohortcast.panel.assemble import Rules, assemble
from cohortcast.panel.keys import Keys, in_natural_order, integer_keys, keys_of
from cohortcast.panel.panel import Panel, ranges
from cohortcast.panel.time.calendar import DAY, HOUR, MINUTE, WEEK, Calendar, wall_clock
from cohortcast.panel.time.dates import BadLabel, as_times

_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}
_DURATIONS = {
    "4_seconds": 4 * 10**6,
    "minutely": MINUTE,
    "10_minutes": 10 * MINUTE,
    "15_minutes": 15 * MINUTE,
    "half_hourly": 30 * MINUTE,
    "hourly": HOUR,
    "daily": DAY,
    "weekly": WEEK,
}


def without_comments(data: pa.Buffer) -> pa.Buffer:
    """The archive's comments are in a Windows code page, which is not worth a warning."""
    return pa.py_buffer(re.sub(rb"(?m)^#[^\r\n]*", b"", data.to_pybytes()))


def read_tsf(text: pa.Buffer, rules: Rules) -> Panel:
    attributes: list[str] = []
    frequency, records = None, {}
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text.to_pybytes().decode()), 1):
        line = line.strip()
        if line.startswith("@"):
            keyword, *words = line.lower().split()
            attributes += words[-1:] if keyword == "@attribute" else []
            frequency = words[0] if keyword == "@frequency" and words else frequency
        elif line and not line.startswith("#"):
            records[number] = _record(line, number, len(attributes))
        if records and len(attributes) != len(next(iter(records.values()))[0]):
            first = next(iter(records))
            raise InputError(f"Line {first:,} stands above an @attribute. Move it below @data.")
    if not records:
        raise InputError("The .tsf file has no series. Give a file with at least one value.")
    fields, series = zip(*records.values(), strict=True)
    starts = [row[attributes.index("date")] for row in fields] if "date" in attributes else None
    try:
        calendar, firsts = _starts(starts, frequency, len(series))
    except BadLabel as error:
        raise InputError(f"Line {list(records)[error.index]:,}: " + message_of(error)) from error

    lengths = np.array([len(values) for values in series])
    ticks = np.repeat(firsts, lengths) + ranges(0 * lengths, lengths) * calendar.stride
    times = integer_keys(ticks)
    ids = in_natural_order(keys_of(_names(fields, attributes)))
    return assemble(
        Keys(np.repeat(ids.codes, lengths), ids.labels),
        Keys(times.codes, calendar.times(times.labels.to_numpy())),
        np.concatenate(series),
        replace(rules, calendar=rules.calendar or calendar),
    )


def _record(line: str, number: int, attributes: int) -> tuple[list[str], np.ndarray]:
    *fields, values = line.split(":")
    if len(fields) != attributes:
        raise InputError(
            f"Line {number:,} has {len(fields)} attributes, but the header declares {attributes}. "
            "Correct that line."
        )
    try:
        return fields, np.array(values.replace("?", "nan").split(","), dtype=np.float64)
    except ValueError as error:
        raise InputError(f"Line {number:,}: {error}. Correct it, or write ? for a gap.") from error


def _names(fields: tuple[list[str], ...], attributes: list[str]) -> np.ndarray:
    if "string" not in attributes:
        return np.arange(len(fields))
    return np.array([row[attributes.index("string")].strip() for row in fields], dtype=object)


def _starts(
    starts: list[str] | None, frequency: str | None, count: int
) -> tuple[Calendar, np.ndarray]:
    """The calendar, and the first tick of each series."""
    if frequency is None:
        return Calendar(), np.zeros(count, dtype=np.int64)
    if frequency not in _MONTHS | _DURATIONS:
        raise unknown("frequency", frequency, _MONTHS | _DURATIONS)
    if starts is None:
        message = f"The file is {frequency} but has no dates. Its series start on 2000-01-01."
        warn(message)
    times = as_times(pd.Index(starts or ["2000-01-01"] * count))
    if not isinstance(times, pd.DatetimeIndex):
        raise BadLabel(times, 0, "is not a date. Write it as 2024-01-31 00-00-00")
    if frequency in _DURATIONS:
        return Calendar("clock", _DURATIONS[frequency]), wall_clock(times)
    day = 31 if times.is_month_end.all() else int(np.bincount(times.day).argmax())
    months = (times.year.to_numpy(np.int64) - 1970) * 12 + times.month.to_numpy() - 1
    return Calendar("month", _MONTHS[frequency], day), months
