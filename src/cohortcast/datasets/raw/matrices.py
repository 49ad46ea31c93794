"""Bare matrices, which carry neither names nor dates."""

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.datasets.raw.files import RawFile, RawFiles
from cohortcast.panel.convert import as_panel
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY, HOUR, MINUTE, Calendar

HOURLY = Calendar("clock", HOUR)
DAILY = Calendar("clock", DAY)
WEEKDAY_FIVE_MINUTES = Calendar("slot", slots=tuple(range(0, 5 * DAY, 5 * MINUTE)))


def dated_panel(
    matrix: np.ndarray, calendar: Calendar, start: str | None, ids: np.ndarray | None = None
) -> Panel:
    """(series, steps) values from `start` on. Without `ids`, the series are s000, s001, …"""
    count, steps = matrix.shape
    if ids is None:
        ids = np.array([f"s{index:03}" for index in range(count)], dtype=object)
    first = calendar.ticks(pd.DatetimeIndex([start]))[0] if start else 0
    if not (matrix.size and np.isfinite(matrix).all() and pd.Index(ids).is_unique):
        times = calendar.times(first + calendar.stride * np.arange(steps))
        return as_panel(pd.DataFrame(matrix.T, times, ids), calendar=calendar)
    # With nothing to repair, the largest sets are spared the working copies of `as_panel`.
    values = np.ascontiguousarray(matrix, dtype=np.float64).ravel()
    observed = np.ones(values.size, dtype=bool)
    offsets = np.arange(count + 1, dtype=np.int64) * steps
    return Panel(values, observed, offsets, ids, np.full(count, first, dtype=np.int64), calendar)


def bare_matrix(files: RawFiles, n_series: int) -> np.ndarray | None:
    """(series, steps) from a NumPy array, or from text with a row per step and no header.

    An array has a row per series, unless its columns alone number `n_series`.
    """
    if file := files.named("*.npy"):
        with file.open() as stream:
            matrix = np.lib.format.read_array(stream, allow_pickle=False)
        if matrix.ndim != 2:
            raise InputError(f"{file.name} has the shape {matrix.shape}. Give a 2-D array.")
        return matrix.T if matrix.shape[1] == n_series != matrix.shape[0] else matrix
    file = files.named("*.csv", "*.txt")
    return read_numbers(file).T if file and _has_no_header(file) else None


def read_numbers(file: RawFile, separator: str = ",") -> np.ndarray:
    with file.open() as stream:
        table = pd.read_csv(stream, sep=separator, header=None, float_precision="round_trip")
    return table.to_numpy(np.float64)


def _has_no_header(file: RawFile) -> bool:
    cells = file.first_line().split(",")
    try:
        numbers = np.array(cells, dtype=np.float64)
    except ValueError:
        return False
    numbered_columns = cells[0] in ("0", "1") and bool((np.diff(numbers) == 1).all())
    return not numbered_columns
