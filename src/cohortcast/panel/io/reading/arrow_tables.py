"""Tables that know their columns' types, from Parquet, Feather, JSON or a frame."""

import json
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cohortcast._runtime.errors import InputError, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.io.reading.names import plain
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.ragged import ranges
from cohortcast.panel.time.calendar import Calendar, wall_clock
from cohortcast.panel.time.dates import as_times
from cohortcast.panel.time.frequency import months_of
from cohortcast.panel.time.periods import PERIODS
from cohortcast.panel.time.spellings import period_of


def from_arrow(table: pa.Table, every: str | None = None) -> Table:
    """`every` is the period of series that are lists of values with only a start."""
    table = _one_row_per_value(table, every)
    fields = list(table.schema)
    # pandas stores an index last, and gives a nameless one a name of its own.
    names = ["" if field.name.startswith("__index_level_") else field.name for field in fields]
    categorical = frozenset(field.name for field in fields if pa.types.is_dictionary(field.type))
    return Table(names, list(map(_plain, table.columns, fields)), categorical=categorical)


def from_frame(frame: pd.DataFrame) -> Table:
    """An index counts as columns, unless it only numbers the rows."""
    index = frame.index
    if any(index.names) or index.nlevels > 1 or index.dtype.kind not in "iu":
        names = [name or f"__index_level_{at}" for at, name in enumerate(index.names)]
        frame = frame.reset_index(names=names, drop=set(names) <= set(frame.columns))
    columns = [as_array(column) for _, column in frame.items()]
    return from_arrow(pa.table(columns, names=[str(name) for name in frame.columns]))


def as_array(cells: Any) -> pa.Array:
    """Cells of mixed types become text."""
    try:
        return pa.array(cells, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        texts = [
            None if cell is None or cell is pd.NA or cell != cell else str(cell) for cell in cells
        ]
        return pa.array(texts, pa.string())


def _plain(column: pa.ChunkedArray, field: pa.Field) -> pa.ChunkedArray:
    kind = column.type
    if pa.types.is_floating(kind):
        return column
    tags = field.metadata or {}
    if isinstance(kind, pa.ExtensionType):
        column = pa.chunked_array([chunk.storage for chunk in column.chunks], kind.storage_type)
        tags = {b"ARROW:extension:metadata": kind.__arrow_ext_serialize__()}
    if freq := json.loads(tags.get(b"ARROW:extension:metadata") or "{}").get("freq"):
        periods = pd.PeriodIndex.from_ordinals(column.to_numpy(), freq=freq)
        return pa.chunked_array([pa.array(periods.to_timestamp())])
    if pa.types.is_dictionary(kind):
        chunks = [
            own.dictionary.cast(_text(kind.value_type)).take(own.indices) for own in column.chunks
        ]
        column = pa.chunked_array(chunks, kind := _text(kind.value_type))
    if pa.types.is_nested(kind):
        return pa.chunked_array([pa.nulls(len(column))])
    return column.cast(_text(kind)) if _text(kind) != kind else column


def _text(kind: pa.DataType) -> pa.DataType:
    return pa.string() if pa.types.is_large_string(kind) or pa.types.is_string_view(kind) else kind


def _is_list(kind: pa.DataType) -> bool:
    listed = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(test(kind) for test in listed) and not pa.types.is_nested(kind.value_type)


def _one_row_per_value(table: pa.Table, every: str | None) -> pa.Table:
    """Unfolds a table whose rows are series, with lists of values and of times, or a start."""
    lists = [field.name for field in table.schema if _is_list(field.type)]
    lead = [name for name in lists if plain(name) in ("target", "y", "values", "timestamp", "ds")]
    if not lead or not len(table):
        return table
    lengths = pc.list_value_length(table[lead[0]]).fill_null(0).to_numpy().astype(np.int64)
    rows = np.repeat(np.arange(len(table)), lengths)
    columns = {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        aligned = name in lists and np.array_equal(
            pc.list_value_length(column).fill_null(0), lengths
        )
        if aligned or not pa.types.is_nested(column.type):
            columns[name] = pc.list_flatten(column) if aligned else column.take(rows)
    if not any(plain(name) in ("id", "item_id", "unique_id") for name in columns):
        labelled = any(
            _text(own.type) == pa.string()
            for name, own in columns.items()
            if name not in (*lists, "start", "freq")
        )
        columns |= {} if labelled else {"item_id": pa.array(rows)}
    steps = ranges(np.zeros_like(lengths), lengths)
    if "start" in columns:
        starts = _plain(table["start"], table.schema.field("start")).to_pylist()
        frequency = columns.pop("freq", None)
        every = every or (_period_named(str(frequency[0])) if frequency else None)
        del columns["start"]
        columns["ds"] = pa.array(_times_from([str(start) for start in starts], rows, steps, every))
    elif len(set(lists) & set(columns)) == 1:
        columns["step"] = pa.array(steps)
    return pa.table(columns)


def _period_named(frequency: str) -> str | None:
    names = {"h": "hour", "d": "day", "w": "week", "m": "month", "q": "quarter", "y": "year"}
    match = re.fullmatch(r"1?([hdwmqya])[se]?(-\w+)?", frequency.lower())
    return names.get(match[1], "year") if match else None


def _times_from(
    starts: Sequence[str], rows: np.ndarray, steps: np.ndarray, every: str | None
) -> pd.Index:
    weeks = re.fullmatch(r"[\d-]{10}/[\d-]{10}", starts[0])
    calendar: Calendar = PERIODS[every or ("week" if weeks else _period_spelt(starts[0]))]
    labels = [
        start[:10] if weeks else f"{start}-01" if len(start) == 4 else start for start in starts
    ]
    firsts = as_times(pd.Index(labels))
    if not isinstance(firsts, pd.DatetimeIndex):
        raise InputError(f"The start {starts[0]!r} is not a date. Write it as 2024-01-31.")
    clock = wall_clock(firsts)
    ticks = months_of(clock) if calendar.unit == "month" else clock
    return calendar.times(ticks[rows] + steps * calendar.stride)


def _period_spelt(start: str) -> str:
    if period := period_of(start):
        return period
    remedy = Message("{every:hour}, day, week, month, quarter or year")
    if not re.fullmatch(r"[\d-]{10}([ T]\d\d:00)?", start):
        raise InputError(
            Message("The series start at {}, but have no frequency. Give {}.", start, remedy)
        )
    period = "day" if len(start) == 10 else "hour"
    warn(
        Message(
            "The series have no frequency. Read one value a {}; for another, give {}.",
            period,
            remedy,
        )
    )
    return period
