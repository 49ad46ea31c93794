"""Numbers that identify something, such as a meter or a receipt, and so are no amounts."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from cohortcast.panel.io.reading.descriptors import are_even, as_numbers
from cohortcast.panel.io.reading.grouping import is_whole, numbers_orders
from cohortcast.panel.io.reading.names import suggests_value
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.keys import Keys

_FEWEST_SERIALS = 10


def is_fixed_code(table: Table, column: int, time: list[int]) -> bool:
    """One number in all rows, padded with zeros, or else long and written before the time."""
    first = str(table.columns[column][0].as_py()).strip()
    is_padded = re.fullmatch(r"0+[1-9]\d*", first) and len(first) > 2
    leads = bool(time) and column < min(time) and re.fullmatch(r"\d{6,}", first)
    return bool(is_padded or leads) and len(table.keys(column).labels) == 1


def is_serial(table: Table, column: int, time: list[int], times: Callable[[], Keys]) -> bool:
    """Whether a column numbers events: it counts up with the time, which is uneven or repeats."""
    if suggests_value(table.names[column]) or not is_whole(table, column):
        return False
    codes, labels = table.keys(column)
    if len(labels) < _FEWEST_SERIALS or codes.min() < 0:
        return False
    numbers = pd.to_numeric(labels, errors="coerce").to_numpy(np.float64)
    if np.median(np.diff(np.sort(numbers))) != 1 or len((when := times()).labels) < 2:
        return False
    is_even = are_even(np.diff(as_numbers(when.labels)))
    if is_even and (len(when.labels) == len(table) or not numbers_orders(table, column, time)):
        return False
    return bool(np.corrcoef(numbers[codes], when.codes)[0, 1] >= 0.95)
