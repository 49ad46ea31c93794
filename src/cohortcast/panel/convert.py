"""Checks what users pass, once, and turns it into a Panel."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import DataWarning, InputError, name_some
from cohortcast.panel.calendar import Calendar
from cohortcast.panel.frequency import infer_unit, with_stride
from cohortcast.panel.gaps import RULES, fill_gaps
from cohortcast.panel.panel import Panel, offsets_of

PanelLike = Panel | pd.DataFrame | np.ndarray
LONG_COLUMNS = ("unique_id", "ds", "y")
MAX_POINTS = 2_000_000_000


def as_panel(data: PanelLike, *, missing: str = "last", calendar: Calendar | None = None) -> Panel:
    """Convert a long frame, a wide frame with a time index, or an array with a row per series.

    NaN before a series' first value or after its last one shortens the series. Any other is a
    gap, which is filled by the rule `missing`: "last", "zero" or "seasonal". The frequency is
    read from the times unless a `calendar` is given.
    """
    if isinstance(data, Panel):
        return data
    if isinstance(data, pd.Series):
        data = data.to_frame()
    if not isinstance(data, pd.DataFrame):
        return _from_array(data, missing, calendar)
    if data.empty:
        raise InputError("The data is empty. Pass at least one series with one value.")
    if "unique_id" in data.columns or {"ds", "y"} <= set(data.columns):
        return _from_long(data, missing, calendar)
    wide = data.set_index("ds") if "ds" in data.columns else data
    if wide.columns.has_duplicates:
        repeated = wide.columns[wide.columns.duplicated()]
        raise InputError(f"Columns {name_some(repeated)} appear twice. Name each series once.")
    return _from_matrix(_numbers(wide).T, _ids(wide.columns), wide.index, missing, calendar)


def _from_array(data: Any, missing: str, calendar: Calendar | None) -> Panel:
    try:
        matrix = np.asarray(data, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read a {type(data).__name__} as series: {error}. "
            "Pass a DataFrame, or a 2-D array of numbers padded with NaN."
        ) from error
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"An array must have one row per series, not the shape {matrix.shape}.")
    calendar = calendar or Calendar()
    times = calendar.times(np.arange(matrix.shape[1]) * calendar.stride)
    return _from_matrix(matrix, np.arange(len(matrix)), times, missing, calendar)


def _from_matrix(
    matrix: np.ndarray, ids: np.ndarray, times: pd.Index, missing: str, calendar: Calendar | None
) -> Panel:
    count, width = matrix.shape
    time_codes, distinct_times = _factorize_times(times)
    series = np.repeat(np.arange(count, dtype=np.int32), width)
    columns = (series, np.tile(time_codes, count), np.array(matrix, order="C").ravel())
    return _assemble(*columns, ids, distinct_times, missing, calendar)


def _from_long(frame: pd.DataFrame, missing: str, calendar: Calendar | None) -> Panel:
    if absent := [column for column in LONG_COLUMNS if column not in frame.columns]:
        raise InputError(
            f"A long frame needs the columns unique_id, ds and y, but lacks {name_some(absent)}. "
            "Rename its columns."
        )
    codes, names = pd.factorize(frame["unique_id"])
    if codes.min() < 0:
        raise InputError(f"Row {codes.argmin()} has no unique_id. Fill it in or remove the row.")
    ids = _ids(names)
    order = natural_order(ids)
    series = np.argsort(order).astype(np.int32)[codes]
    del codes
    time_codes, times = _factorize_times(frame["ds"])
    values = np.array(_numbers(frame["y"]))
    return _assemble(series, time_codes, values, ids[order], times, missing, calendar)


def natural_order(ids: np.ndarray) -> np.ndarray:
    """The order that puts T2 before T11."""
    if ids.dtype != object:
        return np.argsort(ids)
    digits = re.compile(r"\d+")
    keys = [(digits.sub(lambda run: run[0].zfill(20), name), name) for name in ids]
    return np.array(sorted(range(len(ids)), key=keys.__getitem__), dtype=np.int64)


def _ids(names: pd.Index) -> np.ndarray:
    """Integers stay integers; anything else becomes text."""
    plain = np.asarray(names)
    if plain.dtype.kind in "iu":
        return plain.astype(np.int64)
    ids = np.array([str(name) for name in names], dtype=object)
    if len(set(ids)) < len(ids):
        raise InputError("Some ids are equal as text, like 7 and '7'. Give all ids one type.")
    return ids


def _numbers(cells: pd.DataFrame | pd.Series) -> np.ndarray:
    try:
        return cells.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(f"The values must be numbers ({error}). Correct that cell.") from error


def _factorize_times(column: pd.Series | pd.Index) -> tuple[np.ndarray, pd.Index]:
    """Each row's index into the distinct times, and those times in order."""
    codes, distinct = pd.factorize(column)
    if codes.min() < 0:
        raise InputError(f"Row {codes.argmin()} has no time. Fill it in or remove the row.")
    if isinstance(distinct, pd.CategoricalIndex):
        distinct = distinct.astype(distinct.categories.dtype)
    if isinstance(distinct, pd.PeriodIndex):
        distinct = distinct.to_timestamp()
    elif distinct.dtype.kind == "f":
        if (distinct % 1 != 0).any():
            raise InputError("Times must be dates or whole numbers. Convert the fractions.")
        distinct = distinct.astype(np.int64)
    elif distinct.dtype.kind not in "iuM":
        try:
            distinct = pd.DatetimeIndex(pd.to_datetime(distinct, format="ISO8601"))
        except (TypeError, ValueError) as error:
            raise InputError(
                f"Cannot read times such as {distinct[0]!r}. Convert them with pandas.to_datetime."
            ) from error
    ranks, times = pd.factorize(distinct, sort=True)
    return ranks.astype(np.int32)[codes], times


def _assemble(
    series: np.ndarray,
    time_codes: np.ndarray,
    values: np.ndarray,
    ids: np.ndarray,
    times: pd.Index,
    missing: str,
    calendar: Calendar | None,
) -> Panel:
    """Build a Panel from rows of (index into `ids`, index into `times`, value)."""
    same_series = series[1:] == series[:-1]
    if (series[1:] < series[:-1]).any() or (same_series & (time_codes[1:] < time_codes[:-1])).any():
        order = np.argsort(series.astype(np.int64) * len(times) + time_codes)
        series, time_codes, values = series[order], time_codes[order], values[order]
        same_series = series[1:] == series[:-1]

    def refuse(rows: np.ndarray, problem: str) -> None:
        if rows.any():
            row = rows.argmax()
            name, time = str(ids[series[row]]), times[time_codes[row]]
            raise InputError(f"Series {name!r} at {time} {problem}.")

    repeated = same_series & (time_codes[1:] == time_codes[:-1])
    refuse(repeated, "has two rows. Keep one, or add them up")
    refuse(np.isinf(values), "is infinite. Correct the value or leave it empty")
    if calendar is None:
        calendar = _infer_calendar(times, time_codes, same_series)
    ticks = calendar.ticks(times)

    present = ~np.isnan(values)
    if not present.any():
        raise InputError("The data has no values. Pass at least one series with one value.")
    if not present.all():
        series, time_codes, values = series[present], time_codes[present], values[present]
    counts = np.bincount(series, minlength=len(ids))
    if not counts.all():
        message = f"Left out series without any value: {name_some(ids[counts == 0])}."
        warnings.warn(message, DataWarning, stacklevel=4)
    kept, rows = counts > 0, offsets_of(counts[counts > 0])
    phases = ticks % calendar.stride
    if np.ptp(phases):
        off_beat = phases[time_codes] != np.repeat(phases[time_codes[rows[:-1]]], counts[kept])
        refuse(off_beat, f"is off its calendar ({calendar.name}). Correct or remove that row")

    starts = ticks[time_codes[rows[:-1]]]
    lengths = (ticks[time_codes[rows[1:] - 1]] - starts) // calendar.stride + 1
    _check_size(lengths, counts[kept], ids[kept], calendar)
    offsets = offsets_of(lengths)
    observed = np.ones(offsets[-1], dtype=bool)
    if offsets[-1] > len(values):
        place = np.repeat(offsets[:-1] - starts // calendar.stride, counts[kept])
        place += (ticks // calendar.stride)[time_codes]
        values, known = np.full(offsets[-1], np.nan), values
        values[place] = known
        observed = ~np.isnan(values)
    fill_gaps(values, offsets, missing, calendar.season)
    if (gapped := lengths > counts[kept]).any():
        warnings.warn(
            f"Filled {offsets[-1] - rows[-1]:,} gaps in {gapped.sum():,} series with "
            f"{RULES[missing]}: {name_some(ids[kept][gapped])}. Gaps are never scored.",
            DataWarning,
            stacklevel=4,
        )
    return Panel(values, observed, offsets, ids[kept], starts, calendar, missing)


def _infer_calendar(times: pd.Index, time_codes: np.ndarray, same_series: np.ndarray) -> Calendar:
    calendar = infer_unit(times)
    ticks = calendar.ticks(times)
    earlier, later = time_codes[:-1][same_series], time_codes[1:][same_series]
    adjacent = later - earlier == 1
    used = np.zeros(len(times), dtype=bool)
    used[earlier[adjacent]] = True
    gaps = [np.diff(ticks)[used[:-1]], ticks[later[~adjacent]] - ticks[earlier[~adjacent]]]
    return with_stride(calendar, np.concatenate(gaps))


def _check_size(lengths: np.ndarray, rows: np.ndarray, ids: np.ndarray, calendar: Calendar) -> None:
    """Refuse a span that is nearly all gaps before any memory is taken for it."""
    hollow = lengths > 100 * rows + 10_000
    if hollow.any() or lengths.sum() > MAX_POINTS:
        worst = int((lengths - rows).argmax())
        raise InputError(
            f"Series {str(ids[worst])!r} has {rows[worst]:,} values but spans {lengths[worst]:,} "
            f"steps ({calendar.name}). Look for a mistyped date."
        )
