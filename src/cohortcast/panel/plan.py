"""The plan: what the known covariates will be after each series' last value."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some, warn
from cohortcast._runtime.messages import Message, message_of
from cohortcast.panel.assemble import Rules
from cohortcast.panel.attach import off_calendar, planned_lengths, positions_of
from cohortcast.panel.covariates import Covariate, Covariates, recoded
from cohortcast.panel.frames import as_pandas, frame_times
from cohortcast.panel.io.reading.arrow_tables import from_frame
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.plans import plan_frame
from cohortcast.panel.keys import keys_of
from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import offsets_of, ranges
from cohortcast.panel.roles import Column, category_column, frame_column
from cohortcast.panel.time.calendar import spell_time

# A column that is blank in this share of a series' history, as one of events is, may stay blank.
_OFTEN_BLANK = 0.2


def with_plan(panel: Panel, future: Any) -> Panel:
    """The panel with the filled cells of `future` in place of its own plan's.

    `future` has `ds`, known columns and, unless it holds for all series, `unique_id`. Rows of other
    series, and rows up to a series' last value, are not read. Columns of other names are found
    as in a file.
    """
    given = panel.covariates
    if given is None or not given.where("known").size:
        raise InputError(
            Message(
                "A plan needs known covariates, but none are in use. Name them with {known}, for "
                "a model that reads them, or leave out {future}."
            )
        )
    frame = _plan_frame(future, panel)
    columns = _plan_columns(frame, given)
    rows, series, positions = _plan_rows(frame, panel)
    counts = planned_lengths(panel, series, positions)
    ends = given.first_steps + np.diff(given.offsets)
    counts = np.maximum(counts, ends - panel.first_steps)
    offsets = offsets_of(counts)
    cells = offsets[series] + positions
    _refuse_repeats(panel, cells, series, positions)
    table = given.at(np.repeat(np.arange(len(panel)), counts), ranges(panel.first_steps, counts))
    precision = np.result_type(table.dtype, *(own.values.dtype for own in columns.values()))
    table, timed = table.astype(precision, copy=False), list(given.timed)
    for at, (own, values) in columns.items():
        if timed[at].categories:
            # New categories stay in the plan, so that `check_plan` does not take them for gaps.
            both = replace(own, categories=tuple(sorted({*own.categories, *timed[at].categories})))
            table[:, at], timed[at] = recoded(table[:, at], timed[at], both), both
        values = recoded(values, own, timed[at])[rows]
        table[cells[~np.isnan(values)], at] = values[~np.isnan(values)]
    planned = replace(
        given, timed=tuple(timed), table=table, offsets=offsets, first_steps=panel.first_steps
    )
    return replace(panel, covariates=planned)


def _plan_frame(future: Any, panel: Panel) -> pd.DataFrame:
    frame = as_pandas(future)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"A plan is a frame, not a {type(future).__name__}. Pass one with ds, the known "
            "columns and, unless it holds for all series, unique_id."
        )
    if frame.empty or frame.columns.has_duplicates:
        raise InputError(
            f"The plan has {len(frame):,} rows and the columns {name_some(frame.columns, 6)}. Give "
            "it a row for each date, and the columns ds, unique_id and the known ones, once each."
        )
    if {"unique_id", "ds"} <= set(frame.columns):
        return frame
    return plan_frame(from_frame(frame), panel, Hints(gap="none"), Rules(calendar=panel.calendar))


def _plan_columns(frame: pd.DataFrame, given: Covariates) -> dict[int, Column]:
    cells = {str(name): column for name, column in frame.items()}
    known = {int(at): given.timed[at] for at in given.where("known")}
    columns = {
        at: _read_like(own, cells[own.name]) for at, own in known.items() if own.name in cells
    }
    if not columns:
        names = name_some([own.name for own in known.values()], 8)
        raise InputError(f"The plan has none of the known columns. Add {names}.")
    return columns


def _read_like(covariate: Covariate, cells: pd.Series) -> Column:
    """Categories or numbers, as the history has them."""
    if covariate.categories:
        return category_column(covariate.name, "known", keys_of(cells))
    is_category = isinstance(cells.dtype, pd.CategoricalDtype)
    return frame_column(covariate.name, "known", cells.astype(object) if is_category else cells)


def _plan_rows(frame: pd.DataFrame, panel: Panel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows that lie after their series' last value, with that series and their position."""
    if "unique_id" in frame.columns:
        ids = keys_of(frame["unique_id"])
        if ids.codes.min() < 0:
            raise InputError("A row of the plan has no unique_id. Fill it in or remove the row.")
        series = pd.Index(panel.ids).astype(str).get_indexer(ids.labels.astype(str))[ids.codes]
        rows = np.flatnonzero(series >= 0)
        if not rows.size:
            raise InputError(
                f"The plan is for {name_some(ids.labels)}, but the series are "
                f"{name_some(panel.ids)}. Use their ids, or none for a plan that holds for all."
            )
        series = series[rows]
    else:
        series, rows = np.divmod(np.arange(len(panel) * len(frame)), len(frame))
    try:
        times = frame_times(frame["ds"])
        when = times.codes[rows]
        ticks, off = panel.calendar.nearest_ticks(times.labels)
        if off[when].any():
            row = off[when].argmax()
            raise off_calendar(panel, series[row], times.labels[when[row]])
        positions = positions_of(panel, series, ticks[when])
    except InputError as error:
        raise InputError(f"In the plan of {_known_names(panel)}: " + message_of(error)) from error
    ahead = positions >= panel.lengths[series]
    if not ahead.any():
        raise InputError(
            f"The plan ends at {spell_time(times.labels[-1])}, which is not after the data. Give "
            f"{_known_names(panel)} for the dates to forecast."
        )
    return rows[ahead], series[ahead], positions[ahead]


def _known_names(panel: Panel) -> str:
    assert panel.covariates
    return name_some([own.name for own in panel.covariates.timed if own.kind == "known"])


def _refuse_repeats(
    panel: Panel, cells: np.ndarray, series: np.ndarray, positions: np.ndarray
) -> None:
    if (repeated := pd.Index(cells).duplicated()).any():
        row = repeated.argmax()
        raise InputError(
            f"The plan has more than one row for series {str(panel.ids[series[row]])!r} at "
            f"{_span(panel, series[row], positions[row : row + 1])}. Remove one, or name each "
            "row's series in a column unique_id."
        )


def check_plan(panel: Panel, h: int, columns: Sequence[Covariate] | None = None) -> None:
    """Refuse a plan that does not span the next `h` steps in each known column, or in `columns`.

    Gaps inside it only get a warning. Nobody plans the past, so a series that ended early needs no
    plan for the steps up to the data's end. Call this before `Covariates.like`, to which a new
    category is a gap.
    """
    if (given := panel.covariates) is None:
        return
    names = {
        own.name for own in (given.timed if columns is None else columns) if own.kind == "known"
    }
    steps = panel.last_steps[:, None] + np.arange(1, h + 1)
    needed = steps > panel.last_steps.max()
    unlisted = steps >= (given.first_steps + np.diff(given.offsets))[:, None]
    series = np.repeat(np.arange(len(panel)), h)
    for at in (at for at, own in enumerate(given.timed) if own.name in names):
        one = replace(given, timed=given.timed[at : at + 1], table=given.table[:, at : at + 1])
        blank = np.isnan(one.at(series, steps.ravel())).reshape(steps.shape)
        if not blank.any():
            continue
        blank &= unlisted | (_blank_share(panel, one) < _OFTEN_BLANK)[:, None]
        filled = needed & ~blank
        begun = np.logical_or.accumulate(filled, axis=1)
        goes_on = np.logical_or.accumulate(filled[:, ::-1], axis=1)[:, ::-1]
        name = given.timed[at].name
        if (lacking := needed & ~(begun & goes_on)).any():
            raise InputError(
                Message(
                    "The plan lacks {!r} for {}. Give it in rows after the last value or with "
                    "{future}, or shorten the horizon.",
                    name,
                    _places(panel, lacking),
                )
            )
        if blank.any():
            message = f"The plan has no {name!r} for {_places(panel, blank)}. It counts as unknown."
            warn(message)


def _blank_share(panel: Panel, one: Covariates) -> np.ndarray:
    """Of each series' observed points, the share where the only column is blank."""
    series = np.repeat(np.arange(len(panel)), panel.lengths)
    blank = np.isnan(one.at(series, ranges(panel.first_steps, panel.lengths)))[:, 0]
    observed = np.bincount(series, panel.observed)
    return np.bincount(series, blank & panel.observed) / np.maximum(observed, 1)


def _places(panel: Panel, marked: np.ndarray) -> str:
    """Names the series of a (series, steps ahead) mask, and the first one's dates."""
    first, *others = np.flatnonzero(marked.any(axis=1))
    dates = _span(panel, first, panel.lengths[first] + np.flatnonzero(marked[first]))
    more = f", and likewise for {name_some(panel.ids[others])}" if others else ""
    return f"series {str(panel.ids[first])!r} at {dates}{more}"


def _span(panel: Panel, series: np.integer, positions: np.ndarray) -> str:
    ticks = panel.starts[series] + positions * panel.calendar.stride
    times = [spell_time(time) for time in panel.calendar.times(ticks[[0, -1]])]
    if len(positions) == 1:
        return times[0]
    unbroken = positions[-1] - positions[0] == len(positions) - 1
    return " to ".join(times) if unbroken else f"{len(positions):,} dates from {' to '.join(times)}"
