"""Reading and writing files."""

from pathlib import Path

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import PathLike, atomic_path
from cohortcast.panel.convert import as_panel
from cohortcast.panel.panel import Panel


def read_panel(path: PathLike, *, missing: str = "last") -> Panel:
    """Read a CSV or Parquet file: long, or wide with the times in its first column."""
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        if file.suffix == ".parquet":
            frame = pd.read_parquet(file)
        else:
            frame = pd.read_csv(file, converters={"unique_id": str})
    except ValueError as error:
        raise InputError(f"Cannot read {path}: {error}. Give a CSV or Parquet file.") from error
    if "unique_id" not in frame.columns and isinstance(frame.index, pd.RangeIndex):
        frame = frame.set_index(frame.columns[0])
    return as_panel(frame, missing=missing)


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table in the format that its extension names."""
    with atomic_path(path) as draft:
        if draft.suffix == ".parquet":
            table.to_parquet(draft, index=False)
        else:
            table.to_csv(draft, index=False)
