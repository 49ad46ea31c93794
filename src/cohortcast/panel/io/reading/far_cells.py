"""Finds the cells that lie far from all others in a sheet, before it is loaded.

The workbook library fills in the rectangle around a sheet's cells, and aborts the process if that
does not fit in memory. One note in the last cell of a sheet makes it 17 billion cells.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from functools import reduce
from pathlib import PurePosixPath
from xml.etree import ElementTree

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.raw_table import is_too_sparse

_SMALL_AREA = 100_000
# Up to this many cells are left out, if so many blank rows or columns part them from the rest.
_MOST_FAR_CELLS, _BLANK_ROWS, _BLANK_COLUMNS = 100, 1_000, 100
_BLOCK = 2**22
_TAG = re.compile(rb"<(?:\w+:)?(row|c)(\s[^<>]*)?>")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^<>]*)?/?>")
_ODS_REPEATS = re.compile(rb'number-(?:rows|columns)-repeated="(\d{1,12})"')
_CELL_END = re.compile(rb"</(?:\w+:)?c\s*>")


def without_far_cells(book: bytes, sheets: list[str]) -> tuple[bytes, dict[str, list[str]]]:
    """An xlsx workbook, and the addresses of the cells that each of these sheets has lost."""
    if not book.startswith(b"PK"):
        return book, {}
    archive = zipfile.ZipFile(io.BytesIO(book))
    trimmed: dict[str, bytes] = {}
    lost: dict[str, list[str]] = {}
    for name, member in _members(archive):
        if name in sheets and _may_be_sparse(xml := archive.read(member)):
            xml, lost[name] = _trimmed(xml, name)
            trimmed |= {member: xml} if lost[name] else {}
    if not trimmed:
        return book, {}
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as target:
        for member in dict.fromkeys(archive.namelist()):
            target.writestr(member, trimmed.get(member) or archive.read(member))
    return copy.getvalue(), lost


def check_ods(book: bytes) -> None:
    """An OpenDocument file loads all its sheets as it opens, so one sparse sheet refuses it."""
    archive = zipfile.ZipFile(io.BytesIO(book)) if book.startswith(b"PK") else None
    if archive is None or "content.xml" not in archive.namelist():
        return
    sheet, row, column, width, cells = b"", 0, 0, 0, 0
    for tag in _ODS_TAG.finditer(archive.read("content.xml")):
        kind, attributes = tag[1], tag[2] or b""
        count = int(repeats[1]) if (repeats := _ODS_REPEATS.search(attributes)) else 1
        if kind == b"table":
            sheet = attributes.partition(b'table:name="')[2].partition(b'"')[0]
            row = width = cells = 0
        elif kind == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b":value" in attributes or b"-value" in attributes:
                width, cells = max(width, column), cells + 1
                if is_too_sparse(row * width, cells):
                    raise too_sparse(sheet.decode(errors="replace"), row, width)


def too_sparse(sheet: str, row: int, column: int) -> InputError:
    return InputError(
        f"The sheet {sheet!r} reaches to {_address(row, column)}, but is nearly all blank. Delete "
        "the cells that lie far from its table, or save the table as CSV."
    )


def _members(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Each sheet's name and its file in the archive. Other formats than xlsx have none."""
    files = {PurePosixPath(own.replace("\\", "/")).name.lower(): own for own in archive.namelist()}
    if not files.keys() >= {"workbook.xml", "workbook.xml.rels"}:
        return
    links = ElementTree.fromstring(archive.read(files["workbook.xml.rels"]))
    targets = {link.get("Id"): PurePosixPath(link.get("Target", "")).name.lower() for link in links}
    for sheet in ElementTree.fromstring(archive.read(files["workbook.xml"])).iterfind(
        ".//{*}sheet"
    ):
        link = next((own for key, own in sheet.items() if key.endswith("}id")), None)
        if member := files.get(targets.get(link, "")):
            yield sheet.get("name", ""), member


def _may_be_sparse(xml: bytes) -> bool:
    """A quick bound. A cell takes some 30 bytes, so a table has far more bytes than places."""
    height = width = 0
    for start in range(0, len(xml), _BLOCK):
        if places := _PLACE.findall(xml, start, start + _BLOCK + 100):
            letters, rows = map(set, zip(*places, strict=True))
            height, width = max(height, *map(int, rows)), max(width, *map(_column, letters))
    return not width or height * width > max(_SMALL_AREA, len(xml))


def _filled_cells(xml: bytes) -> Iterator[tuple[int, int, int]]:
    """Row, column, and where the cell's content begins. One without an address follows the last."""
    row = column = 0
    for tag in _TAG.finditer(xml):
        place = _PLACE.search(tag[2] or b"")
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        column = _column(place[1]) if place else column + 1
        if not tag[0].endswith(b"/>") and not xml.startswith(b"</", tag.end()):
            yield int(place[2]) if place else row, column, tag.end()


def _trimmed(xml: bytes, sheet: str) -> tuple[bytes, list[str]]:
    cells = np.fromiter(_filled_cells(xml), np.dtype((np.int64, 3)))
    if not len(cells) or _area(cells) <= max(_SMALL_AREA, 20 * len(cells)):
        return xml, []
    near = _in_largest_run(cells[:, 0], _BLANK_ROWS)
    near[near] = _in_largest_run(cells[near, 1], _BLANK_COLUMNS)
    near |= np.count_nonzero(~near) > _MOST_FAR_CELLS
    if is_too_sparse(_area(cells[near]), len(cells)):
        raise too_sparse(sheet, *cells[near, :2].max(axis=0).tolist())
    pieces, at = [], 0
    for start in cells[~near, 2].tolist():
        end = _CELL_END.search(xml, start)
        pieces.append(xml[at:start])
        at = end.start() if end else len(xml)
    lost = [_address(row, column) for row, column, _ in cells[~near].tolist()]
    return b"".join([*pieces, xml[at:]]), lost


def _area(cells: np.ndarray) -> float:
    return float(np.prod(np.ptp(cells[:, :2], axis=0) + 1.0))


def _in_largest_run(places: np.ndarray, blanks: int) -> np.ndarray:
    distinct, which = np.unique(places, return_inverse=True)
    runs = np.cumsum(np.diff(distinct, prepend=distinct[0]) > blanks)[which]
    return runs == np.bincount(runs).argmax()


def _column(letters: bytes) -> int:
    return reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, letters.upper(), 0)


def _address(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row}"
