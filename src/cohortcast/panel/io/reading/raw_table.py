"""A file's cells under their column names, before anything is known about their roles."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cohortcast._runtime.errors import InputError, name_some, unknown
from cohortcast.panel.io.reading.cells import Kind, Row, kind_of
from cohortcast.panel.io.reading.chunks import column_keys, timestamp_keys
from cohortcast.panel.io.reading.numbers import is_gap, to_numbers
from cohortcast.panel.keys import Keys
from cohortcast.panel.roles import Columns

_SAMPLE = 12
MAX_BLANK_CELLS = 5_000_000


@dataclass
class Table:
    """`first_row` is the number that a spreadsheet shows for the first row of data.

    `delimiter` is evidence of the decimal mark. `escaped` text may guard formulas with a quote.
    `title` and `notes` stood above the data, under a header of `width` cells. `categorical` names
    the columns that their source declares as categories. `gaps` and `decimal` are the user's.
    """

    names: list[str]
    columns: list[pa.ChunkedArray]
    first_row: int = 1
    delimiter: str = ","
    escaped: bool = False
    kept: np.ndarray | None = None
    title: str = ""
    notes: Sequence[str] = ()
    width: int | None = None
    categorical: frozenset[str] = frozenset()
    gaps: tuple[str, ...] = ()
    decimal: str | None = None
    _keys: dict[int, Keys] = field(default_factory=dict, init=False)
    _kinds: dict[int, Kind] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def row_number(self, row: int) -> int:
        return self.first_row + int(row if self.kept is None else self.kept[row])

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def spell(self, columns: Sequence[int], limit: int = 6) -> str:
        """By name, or by position where several have the name."""
        counts = Counter(self.names)
        names = [
            self.name(at) if counts[self.names[at]] == 1 else f"column {at + 1}" for at in columns
        ]
        return name_some(names, limit)

    def find(self, wanted: Columns) -> list[int]:
        """The columns of these names, in any case. "a,b" names two unless it is itself a name."""
        found: list[int] = []
        for name in [wanted] if isinstance(wanted, str) else map(str, wanted or []):
            matches = self._named(name)
            if not matches and "," not in name:
                raise unknown("column", name, list(map(self.name, range(len(self.names))))[:50])
            found += matches or self.find(name.split(","))
        return list(dict.fromkeys(found))

    def _named(self, name: str) -> list[int]:
        """By name, by position as in "column 3", or all that share one row of a joined header."""
        folded, names = name.strip().casefold(), [own.casefold() for own in self.names]
        matches = [at for at, own in enumerate(self.names) if own == name]
        matches = matches or [at for at, own in enumerate(names) if own == folded]
        if len(matches) > 1:
            raise InputError(
                f"Several columns are named {name!r}. Name one by its position instead: "
                f"{self.spell(matches)}."
            )
        place = re.fullmatch(r"column (\d{1,9})", folded)
        if not matches and place and 0 < int(place[1]) <= len(names):
            return [int(place[1]) - 1]
        return matches or [at for at, own in enumerate(names) if folded in own.split("/")]

    def keys(self, column: int) -> Keys:
        if column not in self._keys:
            cells = self.columns[column]
            self._keys[column] = timestamp_keys(cells) or column_keys(cells)
        return self._keys[column]

    def sample(self, column: int) -> list[str]:
        """Some filled cells from all over a column, as text."""
        cells = self.columns[column].drop_null()
        rows = np.unique(np.linspace(0, len(cells) - 1, min(_SAMPLE, len(cells))).astype(int))
        return [_as_text(cells[row]) for row in rows.tolist()]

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
        counts = Counter(
            "empty" if cell.lower() in self.gaps else kind_of(cell) for cell in self.sample(column)
        )
        if set(counts) == {"empty"} and len(labels := self.keys(column).labels) > 1:
            counts = Counter(kind_of(cell) for cell in labels[:50] if cell.lower() not in self.gaps)
        filled: tuple[Kind, ...] = ("date", "number", "text")
        return max(filled, key=counts.__getitem__) if set(counts) - {"empty"} else "empty"

    def is_blank(self, column: int) -> bool:
        return not self.names[column] and self.kind(column) == "empty"

    def row(self, row: int, columns: int | None = None) -> Row:
        return [_as_text(column[row]) for column in self.columns[:columns]]

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """(columns, rows). A BadLabel counts the cells in that order."""
        cells = [self.columns[at] for at in columns]
        return to_numbers(cells, self.decimal, self.delimiter, self.gaps).reshape(len(cells), -1)

    def take(self, rows: np.ndarray) -> "Table":
        """These rows, which keep their numbers."""
        columns = [column.take(rows) for column in self.columns]
        return replace(self, columns=columns, kept=rows if self.kept is None else self.kept[rows])

    def without(self, rows: np.ndarray) -> "Table":
        if not rows.size:
            return self
        kept = np.delete(np.arange(len(self)), rows)
        if not kept.size or kept[-1] == len(kept) - 1:
            return replace(self, columns=[column[: len(kept)] for column in self.columns])
        return self.take(kept)

    def filled_down(self, columns: Sequence[int]) -> "Table":
        """Where these columns are blank, they repeat the cell above, as merged cells mean to."""
        blank = [at for at in columns if self.columns[at].null_count]
        cells = [pc.fill_null_forward(c) if at in blank else c for at, c in enumerate(self.columns)]
        return replace(self, columns=cells) if blank else self

    def with_ones(self, name: str) -> "Table":
        """With a last column whose sum counts the rows."""
        ones = pa.chunked_array([np.ones(len(self))])
        return replace(self, names=[*self.names, name], columns=[*self.columns, ones])

    def with_grid(self, grid: Sequence[int], labels: Sequence[str], name: str) -> "Table":
        """A row for each filled cell of the columns `grid`, with its column's label."""
        kinds = {self.columns[at].type for at in grid}
        cells = [
            self.columns[at] if len(kinds) == 1 else self.columns[at].cast(pa.string())
            for at in grid
        ]
        values = pa.chunked_array([part for own in cells for part in own.chunks], cells[0].type)
        empty = [
            c for c in pc.unique(values).to_pylist() if isinstance(c, str) and is_gap(c.strip())
        ]
        blank = pc.or_(
            values.is_null(nan_is_null=True), pc.is_in(values, pa.array(empty, values.type))
        )
        rows, which = np.nonzero(~blank.to_numpy().reshape(len(grid), -1).T)
        spare = pa.chunked_array([pa.nulls(len(self))])
        rest = replace(
            self, columns=[spare if at in grid else c for at, c in enumerate(self.columns)]
        )
        rest = rest.take(rows)
        added = [
            pa.chunked_array([pa.array(labels).take(which)]),
            values.take(which * len(self) + rows),
        ]
        return replace(rest, names=[*self.names, name, "value"], columns=[*rest.columns, *added])


def is_too_sparse(area: float, cells: int) -> bool:
    """Whether a rectangle around some cells is out of all proportion to their number."""
    return area > MAX_BLANK_CELLS + 100 * cells


def check_padding(area: int, cells: int) -> None:
    if is_too_sparse(area, cells):
        raise InputError(
            f"The rows differ so much that their {cells:,} cells would make a table of {area:,}. "
            "Give all rows the same columns."
        )


def _as_text(cell: pa.Scalar) -> str:
    try:
        return str(cell.as_py()).strip() if cell.is_valid else ""
    except OverflowError as error:
        raise InputError("A date lies outside the years 1 to 9999. Correct it.") from error


def _casts(cells: pa.ChunkedArray) -> bool:
    try:
        return cells.cast(pa.float64()).null_count < len(cells)
    except pa.ArrowInvalid:
        return False
