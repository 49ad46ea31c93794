"""Checks what users pass, once, and turns it into a Panel."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some
from cohortcast.panel.assemble import MAX_POINTS, Rules, assemble, assemble_matrix
from cohortcast.panel.attach import with_holidays
from cohortcast.panel.frames import as_pandas, frame_times
from cohortcast.panel.keys import Keys, as_ids, in_natural_order, keys_of, natural_order
from cohortcast.panel.panel import Panel
from cohortcast.panel.roles import KINDS, Column, Columns, Roles, frame_column
from cohortcast.panel.time.calendar import Calendar

__all__ = ["LONG_COLUMNS", "MAX_POINTS", "PanelLike", "as_panel", "natural_order"]

PanelLike: TypeAlias = Panel | pd.DataFrame | np.ndarray
LONG_COLUMNS = ("unique_id", "ds", "y")


def as_panel(
    data: PanelLike,
    *,
    missing: str = "last",
    duplicates: str = "error",
    calendar: Calendar | None = None,
    known: Columns = None,
    past: Columns = None,
    static: Columns = None,
    holidays: str | None = None,
) -> Panel:
    """Convert a long frame, a wide frame with a time index, or an array with a row per series.

    NaN before a series' first value or after its last one shortens the series. Any other is a
    gap, which is filled by the rule `missing`: "last", "zero" or "seasonal". Rows that repeat an
    id and time are an error, unless `duplicates` is "sum", "mean" or "last". The frequency is read
    from the times unless a `calendar` is given.
    """
    rules, roles = Rules(missing, duplicates, calendar), Roles(known, past, static, holidays)
    data = as_pandas(data.to_frame() if isinstance(data, pd.Series) else data)
    if isinstance(data, pd.DataFrame):
        return with_holidays(_from_frame(data, rules, roles), holidays)
    panel = data if isinstance(data, Panel) else from_array(data, rules)
    held = [column.name for column in panel.covariates.columns] if panel.covariates else []
    if absent := [name for kind in KINDS for name in roles.names(kind) if name not in held]:
        raise _lacks(absent)
    return with_holidays(panel, holidays)


def _lacks(names: list[str]) -> InputError:
    return InputError(
        f"The data lacks the covariates {name_some(names)}. Pass a frame with those columns, or "
        "a panel that was read with them."
    )


def _covariates(frame: pd.DataFrame, roles: Roles) -> dict[int, Column]:
    names = [str(name) for name in frame.columns]
    asked = [str(name) for kind in KINDS for name in roles.names(kind)]
    if absent := [name for name in asked if name not in names]:
        raise _lacks(absent)
    folded = [name.casefold() for name in names]

    def find(name: str) -> list[int]:
        return [names.index(str(name)) if str(name) in names else folded.index(name.casefold())]

    kinds = roles.locate(find, names)
    if taken := [names[at] for at in kinds if names[at] in ("ds", "y")]:
        raise InputError(f"{taken[0]!r} cannot be a covariate. Name another column.")
    return {at: frame_column(names[at], kind, frame.iloc[:, at]) for at, kind in kinds.items()}


def _from_frame(data: pd.DataFrame, rules: Rules, roles: Roles) -> Panel:
    if data.empty:
        raise InputError("The data is empty. Pass at least one series with one value.")
    if data.columns.has_duplicates:
        repeated = data.columns[data.columns.duplicated()]
        raise InputError(f"Columns {name_some(repeated)} appear twice. Name each series once.")
    if {"unique_id", "ds"} <= set(data.index.names):
        data = data.reset_index()
    covariates = _covariates(data, roles)
    columns, others = list(covariates.values()), data.shape[1] - len(covariates)
    if "unique_id" in data.columns or ({"ds", "y"} <= set(data.columns) and others > 2):
        return _from_long(data, rules, columns)
    wide = data.drop(columns=data.columns[list(covariates)]) if covariates else data
    wide = wide.set_index("ds") if "ds" in wide.columns else wide
    if wide.empty:
        raise InputError("The frame has no column of values. Add one for each series.")
    times = frame_times(wide.index)
    return assemble_matrix(_numbers(wide).T, as_ids(wide.columns), times, rules, columns)


def from_array(data: Any, rules: Rules) -> Panel:
    try:
        if np.iscomplexobj(data):
            raise TypeError("the numbers are complex")
        matrix = np.ma.filled(np.asanyarray(data, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read a {type(data).__name__} as series: {error}. Pass a DataFrame, or a 2-D "
            "array of numbers padded with NaN. For a file, use cohortcast.read_panel."
        ) from error
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"An array must have one row per series, not the shape {matrix.shape}.")
    calendar = rules.calendar or Calendar()
    steps = np.arange(matrix.shape[1], dtype=np.int32)
    times = Keys(steps, calendar.times(steps.astype(np.int64) * calendar.stride))
    return assemble_matrix(matrix, np.arange(len(matrix)), times, rules)


def _from_long(frame: pd.DataFrame, rules: Rules, columns: list[Column]) -> Panel:
    if absent := [column for column in LONG_COLUMNS if column not in frame.columns]:
        raise InputError(
            f"A long frame needs the columns unique_id, ds and y, but lacks {name_some(absent)}. "
            "Rename its columns."
        )
    series = keys_of(frame["unique_id"])
    if series.codes.min() < 0:
        row = frame.index[series.first_row(-1)]
        raise InputError(f"Row {row} has no unique_id. Fill it in or remove the row.")
    # The times go first: their scratch space beside a copy of the values would set the peak memory.
    times = frame_times(frame["ds"])
    values = np.array(_numbers(frame[["y"]])[:, 0])
    return assemble(in_natural_order(series), times, values, rules, columns)


def _numbers(cells: pd.DataFrame) -> np.ndarray:
    for name, kind in zip(cells.columns, cells.dtypes, strict=True):
        if kind.kind in "Mmc":
            raise InputError(
                f"Column {name!r} holds {kind}, not values. Name the columns unique_id, ds and y, "
                "or make the times the index."
            )
    try:
        return cells.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        numbers = cells.astype(object).apply(pd.to_numeric, errors="coerce")
    if (text := (numbers.isna() & cells.notna()).to_numpy()).any():
        row, column = np.argwhere(text)[0]
        raise InputError(
            f"Row {cells.index[row]} has {cells.iat[row, column]!r} in column "
            f"{cells.columns[column]!r}, which is not a number. Correct it or leave it empty."
        )
    return numbers.to_numpy(dtype=np.float64, na_value=np.nan)
