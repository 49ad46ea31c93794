"""The formats that know their cells' types: Parquet, Feather, workbooks and NumPy arrays."""

import io
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from cohortcast._runtime.errors import InputError, name_some, unknown
from cohortcast._runtime.messages import Message
from cohortcast.panel.io.reading.arrow_tables import from_arrow
from cohortcast.panel.io.reading.cells import kind_of
from cohortcast.panel.io.reading.header_search import HEAD_ROWS, table_from_rows
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.table_detection import holds_series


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


def read_workbook(data: pa.Buffer, sheet: str | None) -> Table:
    """The named sheet, or the only visible one that has numbers."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if sheet is not None and sheet not in book.sheet_names:
            raise unknown("sheet", sheet, book.sheet_names)
        visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in (visible if sheet is None else [sheet])
        }
    except CalamineError as error:
        raise InputError(f"Cannot read the workbook: {error}. Save it again as xlsx.") from error
    filled = [name for name, rows in sheets.items() if _has_data(rows)]
    if len(filled) > 1:  # A sheet of contents or notes has numbers too, but no times.
        heads = {
            name: [list(map(_text, row)) for row in sheets[name][:HEAD_ROWS]] for name in filled
        }
        filled = [name for name in filled if holds_series(heads[name])] or filled
    if len(filled) > 1:
        raise InputError(
            Message("The sheets {} all have data. Choose with {sheet}.", name_some(filled, 6))
        )
    rows = sheets[filled[0]] if filled else next(iter(sheets.values()), [])
    return table_from_rows([_text(cell) for cell in row] for row in rows)


def _has_data(rows: list[list[Any]]) -> bool:
    numeric = [any(kind_of(_text(cell)) == "number" for cell in row) for row in rows[:HEAD_ROWS]]
    return sum(numeric) >= 2


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
    if isinstance(cell, datetime):
        # A workbook stores a time as a fraction of a day, which can be a millisecond off.
        return (cell + timedelta(milliseconds=500)).replace(microsecond=0).isoformat()
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def read_array(data: pa.Buffer) -> np.ndarray:
    try:
        return np.atleast_2d(np.load(io.BytesIO(data), allow_pickle=False))
    except (ValueError, EOFError, MemoryError) as error:
        raise InputError(
            "The .npy file is damaged or holds Python objects. Save an array of numbers."
        ) from error
