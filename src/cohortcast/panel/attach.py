"""Puts the covariates of the input's rows beside the series that those rows gave."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.messages import Message
from cohortcast.panel.covariates import Covariates
from cohortcast.panel.keys import keys_of
from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import offsets_of
from cohortcast.panel.roles import Column, category_column
from cohortcast.panel.strays import SPARE_STEPS, STEPS_PER_VALUE
from cohortcast.panel.time.calendar import BARE_YEARS, spell_time
from cohortcast.panel.time.regions import check_region


def with_columns(
    panel: Panel, series: np.ndarray, ticks: np.ndarray, columns: Sequence[Column], merge: str
) -> Panel:
    """Row `i` is of the series at `series[i]`, or of none if that is -1, and lies at `ticks[i]`.

    `merge` is the rule for rows of one series and time.
    """
    timed = [column for column in columns if column.covariate.kind != "static"]
    static = [column for column in columns if column.covariate.kind == "static"]
    constants = np.empty((len(panel), len(static)))
    for at, column in enumerate(static):
        constants[:, at] = _constant(panel, series, column)
    found = replace(
        Covariates.empty(len(panel)),
        static=tuple(column.covariate for column in static),
        constants=constants,
    )
    if not timed:
        return replace(panel, covariates=found)
    rows = np.flatnonzero(series >= 0)
    positions = positions_of(panel, series[rows], ticks[rows])
    rows, positions = rows[positions >= 0], positions[positions >= 0]
    series = series[rows]
    ahead, counts = positions >= panel.lengths[series], panel.lengths
    if any(column.covariate.kind == "known" for column in timed):
        counts = planned_lengths(panel, series[ahead], positions[ahead])
    offsets = offsets_of(counts)
    cells = offsets[series] + positions
    precision = np.result_type(np.float32, *(column.values.dtype for column in timed))
    table = np.empty((offsets[-1], len(timed)), dtype=precision)
    for at, (covariate, values) in enumerate(timed):
        own = ~ahead if covariate.kind == "past" else slice(None)
        table[:, at] = gathered(Column(covariate, values[rows[own]]), cells[own], len(table), merge)
    named = tuple(column.covariate for column in timed)
    found = replace(found, timed=named, table=table, offsets=offsets, first_steps=panel.first_steps)
    return replace(panel, covariates=found)


def positions_of(panel: Panel, series: np.ndarray, ticks: np.ndarray) -> np.ndarray:
    """How many steps after its series' first value each row lies."""
    positions, off = np.divmod(ticks - panel.starts[series], panel.calendar.stride)
    if (stray := (off != 0) & (positions >= 0)).any():
        row = stray.argmax()
        raise off_calendar(panel, series[row], panel.calendar.times(ticks[row : row + 1])[0])
    return positions


def off_calendar(panel: Panel, series: np.integer, time: object) -> InputError:
    return _error(panel, series, time, f"is off its calendar ({panel.calendar.name})")


def planned_lengths(panel: Panel, series: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The steps from each series' first value to the last of these rows of its plan."""
    counts = panel.lengths.copy()
    np.maximum.at(counts, series, positions + 1)
    allowed = STEPS_PER_VALUE * np.bincount(series, minlength=len(panel)) + SPARE_STEPS
    if (sparse := counts - panel.lengths > allowed).any():
        worst = sparse.argmax()
        raise _error(
            panel, worst, panel.times_at(counts - 1)[worst], "lies far from the rest of its plan"
        )
    return counts


def _error(panel: Panel, series: np.integer, time: object, problem: str) -> InputError:
    name, time = str(panel.ids[series]), spell_time(time)
    return InputError(f"Series {name!r} at {time} {problem}. Correct or remove that row.")


def gathered(column: Column, cells: np.ndarray, size: int, merge: str) -> np.ndarray:
    """One value for each of `size` cells: its rows' last, or else their mean or commonest."""
    filled = ~np.isnan(column.values)
    cells, values = cells[filled], column.values[filled]
    result = np.full(size, np.nan, dtype=values.dtype)
    if merge in ("error", "last"):
        result[cells] = values
    elif count := len(column.covariate.categories):
        pairs, votes = np.unique(cells * count + values.astype(np.int64), return_counts=True)
        # The last write wins: the most votes, and among equals the first category.
        pairs = pairs[np.lexsort((-pairs, votes))]
        result[pairs // count] = pairs % count
    else:
        rows = np.bincount(cells, minlength=size)
        np.divide(np.bincount(cells, values, size), rows, out=result, where=rows > 0)
    return result


def _constant(panel: Panel, series: np.ndarray, column: Column) -> np.ndarray:
    filled = (series >= 0) & ~np.isnan(column.values)
    series, values = series[filled], column.values[filled]
    result = np.full(len(panel), np.nan)
    result[series] = values
    if (differs := result[series] != values).any():
        row, labels = differs.argmax(), column.covariate.categories
        one, other = (
            repr(labels[int(value)]) if labels else f"{value:.15g}"
            for value in (values[row], result[series[row]])
        )
        raise InputError(
            f"The static column {column.covariate.name!r} is both {one} and {other} in series "
            f"{str(panel.ids[series[row]])!r}. Correct it, or name it as known or past."
        )
    return result


def with_id_parts(panel: Panel, ids: np.ndarray, parts: Mapping[str, np.ndarray]) -> Panel:
    """Adds the columns that each of `ids` was joined from, unless they were asked for."""
    given, at = panel.covariates or Covariates.empty(len(panel)), panel.positions_in(ids)
    taken = {column.name for column in given.columns}
    added = [
        category_column(name, "static", keys_of(np.asarray(labels, dtype=object)[at]))
        for name, labels in parts.items()
        if name not in taken
    ]
    static = (*given.static, *(replace(column.covariate, implied=True) for column in added))
    constants = np.column_stack([given.constants, *(column.values for column in added)])
    return replace(panel, covariates=replace(given, static=static, constants=constants))


def with_holidays(panel: Panel, holidays: str | None) -> Panel:
    """`holidays` is a country, a region, or one of the panel's static columns."""
    given = panel.covariates or Covariates.empty(len(panel))
    if holidays is None or holidays == given.holidays:
        return panel
    if panel.calendar.unit == "integer" or panel.calendar.resolution == BARE_YEARS:
        raise InputError(
            Message(
                "Holidays need dates, but the data is {}. Leave out {holidays}.",
                panel.calendar.name,
            )
        )
    names = [column.name.casefold() for column in given.static]
    if holidays.casefold() not in names:
        return replace(panel, covariates=replace(given, holidays=check_region(holidays)))
    at = names.index(holidays.casefold())
    column, constants = given.static[at], given.constants.copy()
    if not column.categories and not np.isnan(constants[:, at]).all():
        raise InputError(f"Column {column.name!r} must hold regions such as DE-BY, not numbers.")
    try:
        regions = pd.Index([check_region(label) for label in column.categories], dtype=object)
    except InputError as error:
        raise InputError(f"In the column {column.name!r}: {error}") from error
    codes, labels = pd.factorize(regions, sort=True)
    own = np.nan_to_num(constants[:, at], nan=-1).astype(np.int64)
    constants[:, at] = np.append(codes, np.nan)[own]
    column = replace(column, categories=tuple(labels), implied=False)
    static = (*given.static[:at], column, *given.static[at + 1 :])
    return replace(
        panel, covariates=replace(given, static=static, constants=constants, holidays=column.name)
    )
