"""Frames of other libraries, such as polars and Arrow, by way of narwhals."""

from typing import Any

import numpy as np
import pandas as pd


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
    return nw.from_arrow(table, backend=nw.Implementation.from_string(kind)).to_native()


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
