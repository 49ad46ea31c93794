"""A file's cells under their column names, before anything is known about their roles."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cohortcast._runtime.errors import DataWarning, InputError, name_some, unknown
from cohortcast.panel.io.reading.chunks import column_keys, timestamp_keys
from cohortcast.panel.io.reading.numbers import MISSING, is_number
from cohortcast.panel.io.reading.options import Columns
from cohortcast.panel.keys import Keys
from cohortcast.panel.time.dates import is_date

Kind = Literal["empty", "number", "date", "text"]

_SAMPLE = 12
_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum(me)?:?|gesamt")


def kind_of(cell: str) -> Kind:
    if cell.lower() in MISSING:
        return "empty"
    if is_number(cell):
        return "number"
    return "date" if is_date(cell) else "text"


@dataclass
class Table:
    """`first_row` is the number that a spreadsheet shows for the first row of data.

    `delimiter` is evidence of the decimal mark. `escaped` text may guard formulas with a quote.
    """

    names: list[str]
    columns: list[pa.ChunkedArray]
    first_row: int = 1
    delimiter: str = ","
    escaped: bool = False
    kept: np.ndarray | None = None
    _keys: dict[int, Keys] = field(default_factory=dict, init=False)
    _kinds: dict[int, Kind] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row_number(self, row: int) -> int:
        return self.first_row + int(row if self.kept is None else self.kept[row])

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def spell(self, columns: Sequence[int], limit: int = 6) -> str:
        return name_some([self.name(column) for column in columns], limit)

    def find(self, wanted: Columns) -> list[int]:
        """The columns of these names, in any case. "a,b" names two unless it is itself a name."""
        names = [self.name(column) for column in range(len(self.names))]
        found: list[int] = []
        for name in [wanted] if isinstance(wanted, str) else wanted or []:
            matches = [at for at, own in enumerate(names) if own == name] or [
                at for at, own in enumerate(names) if own.casefold() == name.strip().casefold()
            ]
            if len(matches) > 1:
                raise InputError(f"Several columns are named {name!r}. Rename all but one.")
            if not matches and "," not in name:
                raise unknown("column", name, names[:50])
            found += matches or self.find(name.split(","))
        return list(dict.fromkeys(found))

    def keys(self, column: int) -> Keys:
        if column not in self._keys:
            cells = self.columns[column]
            self._keys[column] = timestamp_keys(cells) or column_keys(cells)
        return self._keys[column]

    def sample(self, column: int) -> list[str]:
        """Some filled cells from all over a column, as text."""
        cells = self.columns[column].drop_null()
        rows = np.unique(np.linspace(0, len(cells) - 1, min(_SAMPLE, len(cells))).astype(int))
        return [str(cells[row].as_py()).strip() for row in rows.tolist()]

    def kind(self, column: int) -> Kind:
        """What most of a column's cells are. One bad cell must not hide a series."""
        if column not in self._kinds:
            self._kinds[column] = self._judge(column)
        return self._kinds[column]

    def _judge(self, column: int) -> Kind:
        cells = self.columns[column]
        if cells.null_count == len(cells):
            return "empty"
        if pa.types.is_timestamp(cells.type) or pa.types.is_date(cells.type):
            return "date"
        if not pa.types.is_string(cells.type):
            numeric = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
            return "number" if any(test(cells.type) for test in numeric) else "text"
        if len(self.columns) > 100 and _casts(cells[:1000]):
            return "number"
        counts = Counter(map(kind_of, self.sample(column)))
        filled: tuple[Kind, ...] = ("date", "number", "text")
        return max(filled, key=counts.__getitem__) if set(counts) != {"empty"} else "empty"

    def row(self, row: int) -> list[str]:
        cells = (column[row].as_py() for column in self.columns)
        return ["" if cell is None else str(cell).strip() for cell in cells]

    def tidied(self) -> "Table":
        """Without blank rows, repeated headers, a row of units, and notes or totals at the end."""
        if len(self.columns) < 2 or not len(self) or not pa.types.is_string(self.columns[0].type):
            return self
        dropped = np.concatenate([self._filler_rows(), self._note_rows()])
        if not dropped.size:
            return self
        keep = np.ones(len(self), dtype=bool)
        keep[dropped] = False
        kept = np.flatnonzero(keep)
        if not kept.size or kept[-1] == len(kept) - 1:
            return replace(self, columns=[column[: len(kept)] for column in self.columns])
        mask = pa.array(keep)
        return replace(self, columns=[column.filter(mask) for column in self.columns], kept=kept)

    def _filler_rows(self) -> np.ndarray:
        codes, labels = self.keys(0)
        found = [np.empty(0, dtype=np.int64)]
        if codes.min() < 0:
            found.append(self._rows_like([""] * len(self.names), np.flatnonzero(codes < 0)))
        for header in (self.names[0], f"\ufeff{self.names[0]}"):
            if labels.dtype == object and header in labels:
                rows = np.flatnonzero(codes == labels.get_loc(header))
                found.append(self._rows_like(self.names, rows))
        return np.concatenate(found)

    def _rows_like(self, cells: list[str], rows: np.ndarray) -> np.ndarray:
        for column, cell in zip(self.columns[1:], cells[1:], strict=True):
            if not rows.size:
                break
            text = pc.utf8_trim_whitespace(column.take(rows).cast(pa.string())).fill_null("")
            rows = rows[pc.equal(text, cell).to_numpy()]
        return rows

    def _note_rows(self) -> np.ndarray:
        first, second = self.row(0), self.row(min(1, len(self) - 1))
        dated = any(map(is_date, first[:10] + second[:10]))
        notes: dict[int, str] = {}
        for row in range(len(self) - 1, max(0, len(self) - 20), -1):
            if not (filled := [cell for cell in self.row(row) if cell]):
                continue
            is_note = len(filled) == 1 and kind_of(filled[0]) == "text"
            is_total = dated and _TOTAL.fullmatch(filled[0]) and not any(map(is_date, filled))
            if not (is_note or is_total):
                break
            notes[row] = filled[0]
        apart = any(first) and (first[0] != second[0] or not first[0])
        if dated and apart and {*map(kind_of, first[:30])} <= {"text", "empty"}:
            notes[0] = next(filter(None, first))
        if notes:
            message = f"Left out rows that hold no data: {name_some(list(notes.values())[::-1])}."
            warnings.warn(message, DataWarning, stacklevel=2)
        return np.array(list(notes), dtype=np.int64)


def _casts(cells: pa.ChunkedArray) -> bool:
    try:
        return cells.cast(pa.float64()).null_count < len(cells)
    except pa.ArrowInvalid:
        return False
