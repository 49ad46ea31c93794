"""Reads a table as a plan: the dates to come, the known columns, and perhaps the series."""

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some
from cohortcast.panel.assemble import Rules
from cohortcast.panel.attach import gathered
from cohortcast.panel.io.reading.grouping import series_keys
from cohortcast.panel.io.reading.names import plain, suggests_id
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.rows import covariate_column
from cohortcast.panel.io.reading.time_parsing import column_times
from cohortcast.panel.io.reading.time_search import time_columns
from cohortcast.panel.keys import Keys
from cohortcast.panel.panel import Panel
from cohortcast.panel.roles import Column, Columns
from cohortcast.panel.time.periods import periods_of
from cohortcast.panel.time.zones import localize


def plan_frame(table: Table, panel: Panel, hints: Hints, rules: Rules) -> pd.DataFrame:
    """`ds`, the panel's known columns and, if the table names series, `unique_id`."""
    given = panel.covariates.columns if panel.covariates else ()
    known = {at: own for own in given if own.kind == "known" for at in _held(table, own.name)}
    free = [at for at in range(len(table.names)) if at not in known and not table.is_blank(at)]
    ids = _held(table, hints.id) or _held(table, [own.name for own in given if own.implied])
    time = _held(table, hints.time) or time_columns(table, [at for at in free if at not in ids])
    if not time:
        raise InputError(
            f"None of the plan's columns {name_some(table.names, 6)} looks like the time. Name it "
            "as in the data, or ds."
        )
    ids = ids or _id_column(table, [at for at in free if at not in time], panel)
    series = series_keys(table, ids) if ids else Keys(np.zeros(len(table), np.int32), pd.Index([]))
    times = column_times(table, time, hints, rules)
    if hints.timezone:
        times = localize(times, series.codes, hints.timezone)
    columns = [
        covariate_column(table, at, "known", bool(own.categories)) for at, own in known.items()
    ]
    codes, dates = series.codes, times.labels[times.codes]
    if rules.every:
        calendar, ticks = periods_of(times.labels, rules.every)
        pairs, cells = np.unique([codes, ticks[times.codes]], axis=1, return_inverse=True)
        codes, dates, merge = pairs[0], calendar.times(pairs[1]), rules.aggregate or "sum"
        columns = [
            Column(c.covariate, gathered(c, cells.ravel(), len(codes), merge)) for c in columns
        ]
    frame = {"unique_id": series.labels[codes]} if ids else {}
    cells_of = {
        own.name: _cells(column) for own, column in zip(known.values(), columns, strict=True)
    }
    return pd.DataFrame(frame | {"ds": dates} | cells_of)


def _held(table: Table, names: Columns) -> list[int]:
    """The columns of these names, if the table has them all."""
    try:
        return table.find(names)
    except InputError:
        return []


def _id_column(table: Table, free: list[int], panel: Panel) -> list[int]:
    if exact := [at for at in free if plain(table.names[at]) == "unique_id"]:
        return exact[:1]
    ids, named = (
        pd.Index(panel.ids).astype(str),
        [at for at in free if suggests_id(table.names[at])],
    )
    texts = [at for at in free if table.kind(at) == "text"]
    shares = {
        at: table.keys(at).labels.astype(str).isin(ids).mean()
        for at in dict.fromkeys([*named, *texts, *free])
        if table.kind(at) != "empty"
    }
    # Numbers, such as those of a weekday, can equal some ids by chance.
    fitting = [at for at, share in shares.items() if share > (0 if at in named + texts else 0.9)]
    return (fitting or named)[:1]


def _cells(column: Column) -> np.ndarray:
    labels = column.covariate.categories
    if not labels:
        return column.values
    return np.array([*labels, None], dtype=object)[np.nan_to_num(column.values, nan=-1).astype(int)]
