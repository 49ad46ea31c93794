"""Checks what users pass, once, and turns it into a Panel."""

from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some
from cohortcast.panel.assemble import MAX_POINTS, Rules, assemble, assemble_matrix
from cohortcast.panel.attach import with_holidays
from cohortcast.panel.frames import as_pandas, frame_kind, frame_times, kind_of
from cohortcast.panel.io.reading.arrow_tables import from_frame
from cohortcast.panel.io.reading.names import part_named, suggests_id, suggests_time
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.steps import read_table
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
    id: Columns = None,
    time: Columns = None,
    value: Columns = None,
    every: str | None = None,
    aggregate: str | None = None,
    known: Columns = None,
    past: Columns = None,
    static: Columns = None,
    holidays: str | None = None,
) -> Panel:
    """Convert a frame or an array to a Panel.

    NaN before a series' first value or after its last one shortens the series. Any other is a gap.

    Parameters
    ----------
    data : frame, array or Panel
        A long frame with `unique_id`, `ds` and `y`, a wide frame with a time index, or an array
        with a row per series. The frame may be of pandas, polars, Arrow or any other library that
        narwhals reads. Forecasts and backtests of the panel are frames of that library.
    missing : {"last", "zero", "seasonal"}, default "last"
        How gaps are filled.
    duplicates : {"error", "sum", "mean", "last"}, default "error"
        How rows of one id and time are merged.
    calendar : Calendar, optional
        The frequency. By default it is read from the times.
    id, time, value : str or list of str, optional
        The columns of a frame that has other names. Given one, the others are found as in a file.
    every : {"hour", "day", "week", "month", "quarter", "year"}, optional
        Gather rows at any times, such as orders, into these periods.
    aggregate : {"sum", "mean", "last"}, optional
        How a period's rows make its value. The default is the sum, which is zero without rows.
    known : str or list of str, optional
        Covariates that are known in advance. Rows after a series' last value are its plan.
    past : str or list of str, optional
        Covariates that are known only up to a series' last value.
    static : str or list of str, optional
        Covariates with one value for each series.
    holidays : str, optional
        A country such as "DE", a region such as "DE-BY", or a column of them.

    Returns
    -------
    Panel

    Examples
    --------
    >>> import pandas as pd
    >>> days = pd.date_range("2024-01-01", periods=3)
    >>> frame = pd.DataFrame({"shop": "a", "day": days, "sales": [4, 9, None], "promo": [0, 1, 1]})
    >>> as_panel(frame, id="shop", time="day", value="sales", known="promo")
    Panel(1 series, 2 points, daily)
    """
    rules = Rules(missing, duplicates, calendar, every, aggregate)
    roles, frame = Roles(known, past, static, holidays), as_pandas(data)
    id, time, value = (_listed(names) for names in (id, time, value))
    is_named = bool(id or time or value)
    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        if is_named or (every and isinstance(data, Panel)):
            raise InputError(
                "id, time, value and every are for a frame. Pass one, or leave them out."
            )
        return with_roles(data if isinstance(data, Panel) else from_array(data, rules), roles)
    if frame.empty:
        raise InputError("The data is empty. Pass at least one series with one value.")
    if is_named:
        # A program made the frame, so its totals and its -999 are meant.
        hints = Hints(id, time, value, gap="none", keep_totals=True)
        panel = read_table(from_frame(frame), hints, rules, roles).panel
    else:
        indexed = frame if kind_of(data) == "pandas" else _indexed_by_date(frame)
        panel = with_holidays(_from_frame(indexed, rules, roles), holidays)
    return replace(panel, frame_kind=frame_kind(data, _key_columns(frame, id, time)))


def _key_columns(frame: pd.DataFrame, id: list[str], time: list[str]) -> dict[str, str]:
    """The columns that `unique_id` and `ds` stand for, where each is a single one."""
    dates = [name for name, kind in frame.dtypes.items() if kind.kind == "M"]
    named = {"unique_id": id or ["unique_id"], "ds": time or (["ds"] if "ds" in frame else dates)}
    return {key: str(names[0]) for key, names in named.items() if len(names) == 1}


def _listed(names: Any) -> list[str]:
    """A frame's columns may be named by numbers, and given as its Index."""
    return [] if names is None else [str(name) for name in np.atleast_1d(np.asarray(names, object))]


def with_roles(panel: Panel, roles: Roles) -> Panel:
    """For series that came without columns, to which only holidays can be added."""
    held = [column.name for column in panel.covariates.columns] if panel.covariates else []
    if absent := [name for kind in KINDS for name in roles.names(kind) if name not in held]:
        raise _lacks(absent)
    return with_holidays(panel, roles.holidays)


def _indexed_by_date(frame: pd.DataFrame) -> pd.DataFrame:
    """Other libraries have no index, so their wide frames keep the dates in a column."""
    dates = [name for name, kind in frame.dtypes.items() if kind.kind == "M"]
    is_wide = len(dates) == 1 and not {"unique_id", "ds"} & {*frame} and frame[dates[0]].is_unique
    return frame.set_index(dates[0]) if is_wide else frame


def _refuse_long(frame: pd.DataFrame) -> None:
    """A frame without times in its index is a column per series only if nothing says otherwise."""
    if frame.index.dtype.kind not in "iu" or frame.index.name is not None:
        return
    names = [name for name in frame.columns if isinstance(name, str)]
    labels = [
        name for name in names if frame[name].dtype.kind != "f" or (frame[name] % 1 == 0).all()
    ]
    suspect = [
        name
        for name in labels
        if suggests_time(name) or suggests_id(name) or part_named(name) in ("year", "week")
    ]
    suspect += [name for name in names if frame[name].dtype.kind == "M"]
    if (
        not suspect
        and len(names) > 2
        and all(frame[name].dtype.kind in "iuO" for name in names[:2])
    ):
        counts = frame[names[:2]].nunique()
        if (
            counts.min() > 1
            and counts.prod() <= 1.5 * len(frame)
            and not frame.duplicated(names[:2]).any()
        ):
            suspect = names[:2]
    if suspect and frame.shape[1] > 1:
        raise InputError(
            f"The frame has no unique_id, ds and y, and {name_some(dict.fromkeys(suspect))} "
            "may not be series. Name its columns, as in as_panel(frame, id=..., time=..., "
            "value=...). If each column is a series, list them all as value."
        )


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
    _refuse_long(wide)
    times = frame_times(wide.index)
    return assemble_matrix(_numbers(wide).T, as_ids(wide.columns), times, rules, columns)


def from_array(data: Any, rules: Rules) -> Panel:
    try:
        if not isinstance(data, np.ndarray | list | tuple):
            raise TypeError("it is neither a frame nor an array")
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
            "Rename its columns, or name them in as_panel(frame, id=..., time=..., value=...)."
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
                f"Column {name!r} holds {kind}, not values. Make the times the index, or name the "
                "columns in as_panel(frame, id=..., time=..., value=...)."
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
