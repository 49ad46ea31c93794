"""Workbooks: the sheet that holds the series, with its cells as text."""

import io
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import pyarrow as pa

from cohortcast._runtime.errors import InputError, name_some, unknown, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.io.reading.cells import Row, kind_of
from cohortcast.panel.io.reading.far_cells import check_ods, too_sparse, without_far_cells
from cohortcast.panel.io.reading.header_search import HEAD_ROWS, table_from_rows
from cohortcast.panel.io.reading.raw_table import Table, is_too_sparse
from cohortcast.panel.io.reading.source import DAMAGED_ARCHIVE
from cohortcast.panel.io.reading.table_detection import holds_series

_MARGIN = 100  # The blank columns before a table that are kept, so that positions stay right.


class _Sheet(NamedTuple):
    """`top` and `left` count the blank rows and columns before `rows`."""

    rows: list[list[Any]]
    top: int = 0
    left: int = 0

    def texts(self, row: list[Any]) -> Row:
        return [""] * min(self.left, _MARGIN) + [_text(cell) for cell in row]

    def head(self) -> list[Row]:
        return list(map(self.texts, self.rows[:HEAD_ROWS]))

    def table(self) -> Table:
        table = table_from_rows(map(self.texts, self.rows))
        return replace(table, first_row=table.first_row + self.top)


def read_workbook(data: pa.Buffer, sheet: str | None) -> Table:
    """The named sheet, or the only visible one that has numbers."""
    from python_calamine import CalamineError

    try:
        sheets, far_cells = _sheets(data.to_pybytes(), sheet)
    except (CalamineError, ParseError, *DAMAGED_ARCHIVE) as error:
        raise InputError(f"Cannot read the workbook: {error}. Save it again as xlsx.") from error
    filled = [name for name, own in sheets.items() if _has_numbers(own.head())]
    if len(filled) > 1:  # A sheet of contents or notes has numbers too, but no times.
        filled = [name for name in filled if holds_series(sheets[name].head())] or filled
    if len(filled) > 1:
        raise InputError(
            Message("The sheets {} all have data. Choose with {sheet}.", name_some(filled, 6))
        )
    chosen = next(iter(filled or sheets), "")
    if lost := far_cells.get(chosen):
        warn(f"Left out cells that lie far from the rest of the sheet: {name_some(lost)}.")
    return sheets.get(chosen, _Sheet([])).table()


def _sheets(content: bytes, sheet: str | None) -> tuple[dict[str, _Sheet], dict[str, list[str]]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    check_ods(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    if sheet is not None and sheet not in book.sheet_names:
        raise unknown("sheet", sheet, book.sheet_names)
    visible = [own.name for own in book.sheets_metadata if own.visible == SheetVisibleEnum.Visible]
    names = visible if sheet is None else [sheet]
    trimmed, far_cells = without_far_cells(content, names)
    if far_cells:
        book = CalamineWorkbook.from_filelike(io.BytesIO(trimmed))
    sheets = {}
    for name in names:
        cells = book.get_sheet_by_name(name)
        top, left = cells.start or (0, 0)
        # The binary formats are not searched, but have no more filled cells than bytes.
        if is_too_sparse(cells.height * cells.width, len(content)):
            raise too_sparse(name, top + cells.height, left + cells.width)
        sheets[name] = _Sheet(cells.to_python(), top, left)
    return sheets, far_cells


def _has_numbers(rows: list[Row]) -> bool:
    return sum(any(kind_of(cell) == "number" for cell in row) for row in rows) >= 2


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else repr(cell)
    if isinstance(cell, datetime):
        # A workbook stores a time as a fraction of a day, which can be a millisecond off.
        return (cell + timedelta(milliseconds=500)).replace(microsecond=0).isoformat()
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
