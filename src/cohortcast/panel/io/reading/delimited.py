"""CSV and its kin. Arrow reads regular files; Python's csv module reads the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, dropwhile, islice

import pyarrow as pa
from pyarrow import csv as arrow_csv

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.cells import Row, kind_of
from cohortcast.panel.io.reading.header_search import HEAD_ROWS, find_header, table_from_rows
from cohortcast.panel.io.reading.raw_table import Table

_ONE_COLUMN, _END = "\x1f", "\x1e"
# In order of preference. A comma comes late, as it also appears within numbers.
_DELIMITERS = ("\t", ";", "|", ",", _ONE_COLUMN)


def read_delimited(text: pa.Buffer) -> Table:
    """Every cell as text, from UTF-8."""
    tail = text[max(0, text.size - 4096) :].to_pybytes()
    text = text[: text.size - len(tail) + len(tail.rstrip(b"\0\x1a"))]
    if b"\r\r\n" in text[: 2**16].to_pybytes():
        text = pa.py_buffer(text.to_pybytes().replace(b"\r\r\n", b"\n"))
    lines = list(islice(_lines(text), HEAD_ROWS))
    if re.match(r"\s*<(?![A-Z]+>[,;\t])[!?a-zA-Z]+[ >].*<", "".join(lines)[:1000], re.DOTALL):
        raise InputError("The file is markup, not a table. Export it as CSV.")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0]) if lines else None
    delimiter = declared[1] if declared else _delimiter(_below_comments(lines))
    # Arrow keeps the quotes of a cell that is padded before them.
    padded = delimiter == " " or any(f'{delimiter} "' in line or line[:2] == ' "' for line in lines)
    # R quotes its header, or writes no commas. Otherwise a spare cell may be half of a number.
    row_names = delimiter != "," or "".join(lines[:1]).startswith('"')
    if not padded:
        try:
            return _with_arrow(text, lines, delimiter, row_names)
        except pa.ArrowInvalid:
            pass
    return table_from_rows(_rows(_lines(text), delimiter), delimiter, True, row_names)


def _lines(text: pa.Buffer) -> Iterator[str]:
    return io.TextIOWrapper(pa.BufferReader(text), encoding="utf-8", newline="")


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    # An open quote swallows the closing mark, as it does every line before it.
    reader = csv.reader(chain(lines, [_END]), delimiter=delimiter, skipinitialspace=True)
    ended = 0
    try:
        for row in reader:
            if row == [_END]:
                return
            if reader.line_num - ended > 20 or (row and row[-1].endswith(_END)):
                raise csv.Error("an open quote")
            ended = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(
            f"Line {ended + 1:,} opens a quote that is never closed. Close or remove it."
        ) from error


def _below_comments(lines: list[str]) -> list[str]:
    return list(dropwhile(lambda line: line.startswith("#"), lines)) or lines


def _delimiter(lines: list[str]) -> str:
    best = max(_DELIMITERS, key=lambda delimiter: _fit(lines, delimiter))
    # Spaces also split ids and timestamps, so they are the last resort.
    return " " if best == _ONE_COLUMN and _fit(lines, " ")[0] > _fit(lines, best)[0] else best


def _fit(lines: list[str], delimiter: str) -> tuple[float, int]:
    """How much of the text falls into dates and numbers, and how many rows have one width."""
    if delimiter != _ONE_COLUMN and not any(delimiter in line for line in lines):
        return -1, 0
    try:
        rows = [row for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if row]
    except csv.Error:
        return -1, 0
    widths = Counter(map(len, rows)).most_common(1)
    if not widths or (widths[0][0] == 1) != (delimiter == _ONE_COLUMN):
        return -1, 0
    cells = [cell.strip() for row in rows for cell in row[:10]][-60:]
    unclean = ("text", "date") if delimiter == _ONE_COLUMN else ("text",)
    clean = sum(len(cell) + 1 for cell in cells if kind_of(cell) not in unclean)
    return round(clean / sum(len(cell) + 1 for cell in cells), 1), widths[0][1]


def _with_arrow(text: pa.Buffer, lines: list[str], delimiter: str, row_names: bool) -> Table:
    reader = csv.reader(lines, delimiter=delimiter)
    try:
        head = [(row, reader.line_num) for row in reader]
    except csv.Error as error:
        raise pa.ArrowInvalid(str(error)) from error
    names, skipped, title, notes = find_header([row for row, _ in head], row_names)
    start = len("".join(lines[: head[skipped - 1][1]]).encode()) if skipped else 0
    keys = [str(at) for at in range(len(names))]
    # Each block yields one array per column, so wide rows need large blocks.
    block_size = min(2**28, max(2**20, 500 * max(map(len, lines))))
    table = arrow_csv.read_csv(
        pa.BufferReader(text[start:]),
        arrow_csv.ReadOptions(column_names=keys, block_size=block_size),
        arrow_csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(
            column_types=dict.fromkeys(keys, pa.string()),
            null_values=[""],
            strings_can_be_null=True,
            check_utf8=False,
        ),
    )
    if len(table) and re.search(r"[\r\n]", table.columns[-1][-1].as_py() or ""):
        raise pa.ArrowInvalid("The last cell may be an open quote.")
    return Table(names, table.columns, skipped + 1, delimiter, True, title=title, notes=notes)
