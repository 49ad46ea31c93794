"""The formats that know their cells' types: Parquet, Feather and NumPy arrays."""

import io
from pathlib import Path

import numpy as np
import pyarrow as pa

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.arrow_tables import from_arrow
from cohortcast.panel.io.reading.raw_table import Table


def read_parquet(source: pa.Buffer | Path, every: str | None) -> Table:
    """One file, or a folder of them."""
    from pyarrow import parquet

    try:
        if isinstance(source, Path):
            table = parquet.read_table(source)
        else:
            table = parquet.ParquetFile(pa.BufferReader(source)).read()
    except (pa.ArrowException, OSError) as error:
        wanted = "only Parquet files of one shape" if isinstance(source, Path) else "a whole file"
        reason = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"Cannot read the Parquet data: {reason}. Give {wanted}.") from error
    return from_arrow(table, every)


def read_feather(data: pa.Buffer, every: str | None) -> Table:
    """Arrow's file format, or its stream."""
    from pyarrow import feather

    try:
        is_stream = data[:4].to_pybytes() == b"\xff" * 4
        table = (
            pa.ipc.open_stream(data).read_all()
            if is_stream
            else feather.read_table(pa.BufferReader(data))
        )
        table.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        reason = str(error).splitlines()[0].rstrip(".")
        raise InputError(f"Cannot read the Feather data: {reason}. Give a whole file.") from error
    return from_arrow(table, every)


def read_array(data: pa.Buffer) -> np.ndarray:
    try:
        return np.atleast_2d(np.load(io.BytesIO(data), allow_pickle=False))
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(
            "The .npy file is damaged or holds Python objects. Save an array of numbers."
        ) from error
