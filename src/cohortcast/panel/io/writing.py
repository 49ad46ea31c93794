"""Writing tables, so that text stays text and a failure leaves the earlier file whole."""

import gzip
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import PathLike, atomic_path, scratch_folder

_FORMATS = re.compile(r"(\.[ct]sv)(\.gz|\.zip)?$|\.txt$|\.parquet$|\.xlsx$")
_SHEET_ROWS = 1_048_575
_SHEET_COLUMNS, _CELL_CHARACTERS = 16_384, 32_767
_ROWS_PER_BLOCK = 200_000
# A spreadsheet runs a cell that starts like this. Quotes count too, so that escaping reverses.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def escape(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def unescape(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def check_format(path: PathLike, rows: int = 0) -> str:
    """The extension that decides the format. Call it before long work, to fail early."""
    match = _FORMATS.search(Path(path).name.lower())
    if not match:
        raise InputError(
            f"Cannot tell the format of {path}. End its name in .csv, .tsv, .csv.gz, .csv.zip, "
            ".parquet or .xlsx."
        )
    if match[0] == ".xlsx" and rows > _SHEET_ROWS:
        raise InputError(
            f"A sheet holds {_SHEET_ROWS:,} rows, not {rows:,}. Write .csv or .parquet instead."
        )
    return match[0]


def write_table(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table in the format that its extension names."""
    extension = check_format(path, len(table))
    with atomic_path(path) as draft:
        if extension == ".parquet":
            table.to_parquet(draft, index=False)
        elif extension == ".xlsx":
            _write_workbook(table, draft)
        else:
            with _packed(draft, Path(path).stem, extension) as stream:
                write_csv(table, stream, "\t" if extension.startswith(".tsv") else ",")


def write_csv(table: pd.DataFrame, stream: IO[bytes], delimiter: str = ",") -> None:
    """UTF-8, with every digit of each number, and quotes only where they are needed."""
    header = delimiter.join(_quoted(str(name)) for name in table.columns)
    stream.write(f"{header}\n".encode())
    columns = [_as_text(column) for _, column in table.items()]
    for first in range(0, len(table), _ROWS_PER_BLOCK):
        cells = [column[first : first + _ROWS_PER_BLOCK].cast(pa.string()) for column in columns]
        lines = pc.binary_join_element_wise(*cells, delimiter, null_handling="replace")
        block = pc.binary_join(pa.ListArray.from_arrays([0, len(lines)], lines), "\n")
        stream.write(block[0].as_buffer().to_pybytes() + b"\n")


@contextmanager
def _packed(file: Path, inner_name: str, extension: str) -> Iterator[Any]:
    if extension.endswith(".zip"):
        with (
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open(inner_name, "w", force_zip64=True) as stream,
        ):
            yield stream
    elif extension.endswith(".gz"):
        with file.open("wb") as raw, gzip.GzipFile(inner_name, "wb", 6, raw, mtime=0) as packed:
            yield packed
    else:
        with file.open("wb") as raw:
            yield raw


def _as_text(column: pd.Series) -> pa.Array:
    """An array that casts to the cells' text. Ids and times are spelt once each."""
    if column.dtype.kind in "iuf":
        return pa.array(column.to_numpy(), from_pandas=True)
    codes, distinct = pd.factorize(column)
    texts = distinct.astype(str) if column.dtype.kind == "M" else map(_quoted, map(str, distinct))
    return pa.DictionaryArray.from_arrays(
        pa.array(codes, mask=codes < 0), pa.array(list(texts), pa.string())
    )


def _quoted(text: str) -> str:
    text = escape(text)
    # A spreadsheet may split on another delimiter than ours, so each of them is quoted.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;|\t"\r\n]', text) else text


def _write_workbook(table: pd.DataFrame, file: Path) -> None:
    from xlsxwriter import Workbook

    _check_sheet(table)
    options = {"strings_to_formulas": False, "strings_to_urls": False, "constant_memory": True}
    with (
        scratch_folder() as scratch,
        file.open("wb") as stream,
        Workbook(stream, options | {"tmpdir": scratch}) as book,
    ):
        sheet = book.add_worksheet()
        # `write` would take text such as {=1+1} for an array formula, whatever the options.
        sheet.add_write_handler(str, lambda own, *cell: own.write_string(*cell))
        sheet.freeze_panes(1, 0)
        columns = []
        for at, (_, column) in enumerate(table.items()):
            cells, pattern = _sheet_cells(column)
            sheet.set_column(at, at, 20, book.add_format({"num_format": pattern}))
            columns.append(cells)
        sheet.write_row(0, 0, [str(name) for name in table.columns])
        for at, row in enumerate(zip(*columns, strict=True), 1):
            sheet.write_row(at, 0, row)


def _check_sheet(table: pd.DataFrame) -> None:
    """xlsxwriter drops the rest of a row at a cell that does not fit, and raises nothing."""
    remedy = "Write .csv or .parquet instead."
    if table.shape[1] > _SHEET_COLUMNS:
        raise InputError(
            f"A sheet holds {_SHEET_COLUMNS:,} columns, not {table.shape[1]:,}. {remedy}"
        )
    texts = [column for _, column in table.items() if column.dtype.kind not in "biufM"]
    for cells in (table.columns, *texts):
        longest = max(map(str, cells), key=len, default="")
        if len(longest) > _CELL_CHARACTERS:
            raise InputError(
                f"A cell holds {_CELL_CHARACTERS:,} characters, but the text that begins "
                f"{longest[:20]!r} has {len(longest):,}. {remedy}"
            )


def _sheet_cells(column: pd.Series) -> tuple[list[Any], str]:
    """A column's cells and their number format. A sheet has no zones, and few years."""
    if column.dtype.kind == "f":
        return [cell if math.isfinite(cell) else None for cell in column.tolist()], "General"
    if column.dtype.kind in "iu" and (column.abs() < 10**15).all():
        return column.tolist(), "General"
    if column.dtype.kind == "M" and column.dt.tz is None:
        whole_seconds = (column == column.dt.floor("s")).all()
        if whole_seconds and column.dt.year.between(1901, 9999).all():
            days = (column == column.dt.normalize()).all()
            return column.tolist(), "yyyy-mm-dd" if days else "yyyy-mm-dd hh:mm:ss"
    return column.astype(str).tolist(), "@"
