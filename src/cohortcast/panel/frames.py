"""Frames of any library. Those of polars, Arrow and others come and go by way of narwhals."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cohortcast._runtime.errors import InputError
from cohortcast.panel.keys import Keys, keys_of
from cohortcast.panel.panel import FrameKind, Panel
from cohortcast.panel.time.dates import as_times

# Arrow has no 128-bit integers. A field's metadata says under this key that a column had them.
_WIDE_INTEGER = b"cohortcast.integer"


def kind_of(data: object) -> str:
    """The library of a frame, such as "polars" or "pyarrow". For anything else it is "pandas"."""
    frame = _foreign(data)
    kind = "pandas" if frame is None else str(frame.implementation)
    # A database's query cannot be made from a frame.
    return kind if kind in ("polars", "pyarrow", "modin", "cudf") else "pandas"


def frame_kind(data: object, keys: Mapping[str, str]) -> FrameKind:
    """A frame's library, and the types of its `keys`: the columns for `unique_id` and `ds`."""
    if (library := kind_of(data)) == "pandas":
        return FrameKind()
    schema = _as_arrow(_foreign(data).head(0)).schema
    fields = [schema.field(own).with_name(key) for key, own in keys.items() if own in schema.names]
    return FrameKind(library, pa.schema(fields).serialize().hex().decode())


def answer_for(panel: Panel, frame: pd.DataFrame) -> Any:
    """A result as the kind of frame that the panel came from, so that the two can be joined."""
    return as_kind(frame, *panel.frame_kind)


def as_kind(frame: pd.DataFrame, kind: str, key_types: str = "") -> Any:
    """A pandas frame as one of the library that `kind_of` named, with the keys of a `FrameKind`."""
    if kind == "pandas":
        return frame
    import narwhals as nw

    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    keys = pa.ipc.read_schema(pa.py_buffer(bytes.fromhex(key_types))) if key_types else []
    fields = {field.name: field for field in keys}
    if "ds" in fields:
        fields["cutoff"] = fields["ds"].with_name("cutoff")
    # The sum of all series has an id of its own, which the user's type may not hold.
    if "unique_id" in frame and (frame["unique_id"] == "total").all():
        fields.pop("unique_id", None)
    wide = {}
    for name, field in fields.items():
        if name in frame and (column := _cast(table[name], field.type)) is not None:
            table = table.set_column(table.column_names.index(name), field, column)
            wide[name] = (field.metadata or {}).get(_WIDE_INTEGER, b"").decode()
    backend: Any = kind
    answer = nw.from_arrow(table, backend=backend)
    for name, integer in wide.items():
        if integer in ("Int128", "UInt128"):
            answer = answer.with_columns(nw.col(name).cast(getattr(nw, integer)))
    return answer.to_native()


def _cast(column: pa.ChunkedArray, wanted: pa.DataType) -> pa.ChunkedArray | None:
    """None if the type cannot hold the values. Dates that were read from text stay dates."""
    plain = wanted.value_type if pa.types.is_dictionary(wanted) else wanted
    if pa.types.is_timestamp(column.type) and not pa.types.is_temporal(plain):
        return None
    with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
        cast = column.cast(plain)
        return cast.dictionary_encode().cast(wanted) if plain is not wanted else cast
    return None


def as_pandas(data: Any) -> Any:
    """A frame of any library as a pandas frame. Anything else is returned as it is."""
    frame = _foreign(data)
    return data if frame is None else _as_arrow(frame).to_pandas(date_as_object=False)


def as_table(result: Any, maker: str) -> pd.DataFrame:
    """What the function `maker` returned, in whichever library's frame, as a pandas frame."""
    if not isinstance(frame := as_pandas(result), pd.DataFrame):
        raise InputError(f"A {type(result).__name__} is no table. Pass what {maker} returned.")
    return frame


def _as_arrow(frame: Any) -> pa.Table:
    """128-bit integers become 64-bit ones, or text if they do not fit, which is read in turn."""
    import narwhals as nw

    frame = frame.collect() if hasattr(frame, "collect") else frame
    wide = {name: kind for name, kind in frame.schema.items() if kind in (nw.Int128, nw.UInt128)}
    for name in wide:
        column = frame[name]
        fits = all(abs(end or 0) < 2**63 for end in (column.min(), column.max()))
        frame = frame.with_columns(column.cast(nw.Int64 if fits and len(frame) else nw.String))
    table = frame.to_arrow()
    for name, kind in wide.items():
        field = table.field(name).with_metadata({_WIDE_INTEGER: str(kind)})
        table = table.set_column(table.column_names.index(name), field, table[name])
    return table


def _foreign(data: Any) -> Any:
    ours = type(data).__module__.startswith("cohortcast.")
    if ours or data is None or isinstance(data, pd.DataFrame | pd.Series | np.ndarray):
        return None
    import narwhals as nw

    frame = nw.from_native(data, pass_through=True)
    return frame if isinstance(frame, nw.DataFrame | nw.LazyFrame) else None


def frame_times(column: pd.Series | pd.Index) -> Keys:
    if isinstance(column, pd.MultiIndex):
        raise InputError("The index has several levels. Use the columns unique_id, ds and y.")
    times = keys_of(column)
    if times.codes.min() < 0:
        row = times.first_row(-1)
        label = column.index[row] if isinstance(column, pd.Series) else row
        raise InputError(f"Row {label} has no time. Fill it in or remove the row.")
    return times.relabelled(as_times(times.labels), sort=True)
