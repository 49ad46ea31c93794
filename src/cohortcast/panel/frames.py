"""Frames of any library. Those of polars, Arrow and others come and go by way of narwhals."""

from typing import Any

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.panel.keys import Keys, keys_of
from cohortcast.panel.time.dates import as_times


def kind_of(data: object) -> str:
    """The library of a frame, such as "polars" or "pyarrow". For anything else it is "pandas"."""
    frame = _foreign(data)
    kind = "pandas" if frame is None else str(frame.implementation)
    # A database's query cannot be made from a frame.
    return kind if kind in ("polars", "pyarrow", "modin", "cudf") else "pandas"


def as_kind(frame: pd.DataFrame, kind: str) -> Any:
    """A pandas frame as one of the library that `kind_of` named."""
    if kind == "pandas":
        return frame
    import narwhals as nw
    import pyarrow as pa

    table = pa.Table.from_pandas(frame, preserve_index=False).replace_schema_metadata()
    backend: Any = kind
    return nw.from_arrow(table, backend=backend).to_native()


def as_pandas(data: Any) -> Any:
    """A frame of any library as a pandas frame. Anything else is returned as it is."""
    frame = _foreign(data)
    if frame is None:
        return data
    eager = frame.collect() if hasattr(frame, "collect") else frame
    return eager.to_arrow().to_pandas(date_as_object=False)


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
