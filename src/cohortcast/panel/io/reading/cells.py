"""What one cell, or one row of cells, appears to be."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from cohortcast.panel.io.reading.numbers import is_gap, is_number
from cohortcast.panel.time.codes import coded_dates
from cohortcast.panel.time.dates import is_date
from cohortcast.panel.time.spellings import REMARK, are_year_spans

Kind = Literal["empty", "number", "date", "text"]
Row = list[str]

JUDGED_CELLS = 30


@lru_cache(maxsize=2**12)
def kind_of(cell: str) -> Kind:
    if is_gap(cell):
        return "empty"
    if is_number(cell):
        return "number"
    return "date" if is_date(cell) else "text"


def kinds_of(row: Row) -> list[Kind]:
    return [kind_of(cell) for cell in row[:JUDGED_CELLS]]


def filled(row: Row) -> int:
    return sum(map(bool, row))


def is_words(row: Row) -> bool:
    return set(kinds_of(row)) - {"empty"} == {"text"}


def bare(cell: str) -> str:
    """A time without the remark after it, and a span such as 2019/20 as its first year."""
    if are_year_spans([cell]):
        return re.sub(r"^\D*(\d{4}).*", r"\1", cell)
    return re.sub(REMARK, "", cell) if len(cell) < 60 else cell


def is_year(cell: str) -> bool:
    return re.fullmatch(r"(1[789]|20)\d\d|2100", bare(cell)) is not None


def is_time(cell: str) -> bool:
    """A date, a year, or digits that may be a date."""
    coded = re.fullmatch(r"(19|20)\d\d[01]\d(\d\d){0,4}", cell)
    return kind_of(cell) == "date" or is_year(cell) or coded is not None


def are_times(cells: Sequence[str]) -> bool:
    """Whether these cells hold dates, or else numbers that are evenly spaced years or dates."""
    cells = list(filter(None, cells))[:JUDGED_CELLS]
    numbers = [bare(cell) for cell in cells if kind_of(cell) == "number"]
    if sum(kind_of(cell) == "date" for cell in cells) >= 2:
        return all(map(is_year, numbers))
    if len(numbers) < 2 or not all(cell.isdecimal() and len(cell) < 15 for cell in numbers):
        return False
    steps = np.diff(times := pd.Index([int(cell) for cell in numbers]))
    if all(map(is_year, numbers)):
        return bool(np.ptp(steps) == 0 and abs(steps[0]) in (1, 5, 10))
    dates = coded_dates(times, "period")
    if len(numbers) < 3 or dates.dtype.kind != "M" or not (steps > 0).all():
        return False
    return bool(np.diff(dates).max() <= 1.11 * np.diff(dates).min())
