"""Turns a table of known layout into rows of (series, time, value), and those into a Panel."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from cohortcast._runtime.errors import InputError, name_some
from cohortcast._runtime.messages import Message, message_of
from cohortcast.panel.assemble import Rules, assemble, assemble_matrix
from cohortcast.panel.attach import with_id_parts
from cohortcast.panel.io.reading.cells import kind_of
from cohortcast.panel.io.reading.grouping import id_parts, series_keys
from cohortcast.panel.io.reading.layout import Layout
from cohortcast.panel.io.reading.markers import blank_markers
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.time_parsing import column_times, parse_times
from cohortcast.panel.io.writing import unescape
from cohortcast.panel.keys import Keys, as_ids, in_natural_order, natural_order
from cohortcast.panel.panel import Panel
from cohortcast.panel.roles import (
    Column,
    Kind,
    category_column,
    check_category,
    not_a_covariate,
    number_column,
    text_column,
)
from cohortcast.panel.time.dates import BadLabel
from cohortcast.panel.time.zones import localize, skipped_times

_NO_CATEGORY = ("nan", "n/a", "#n/a", "<na>", "null")


def to_panel(table: Table, layout: Layout, hints: Hints, rules: Rules) -> Panel:
    times = column_times(table, layout.time, hints, rules) if layout.time else _steps(len(table))
    if hints.timezone and (blank := _skipped_rows(table, layout, times, hints.timezone)).size:
        return to_panel(table.without(blank), layout, hints, rules)
    columns = [covariate_column(table, at, kind) for at, kind in layout.covariates.items()]
    if layout.kind == "wide":
        times = localize(times, None, hints.timezone) if hints.timezone else times
        return _from_wide(table, layout, times, rules, columns)
    series = in_natural_order(series_keys(table, layout.ids) if layout.ids else _steps(len(table)))
    if layout.kind == "long":
        times = localize(times, series.codes, hints.timezone) if hints.timezone else times
        panel = assemble(series, times, _values(table, layout, rules)[0], rules, columns)
    else:
        panel = _from_rows(table, layout, hints, rules, series, columns)
    if len(layout.ids) < 2:
        return panel
    parts = zip(map(table.name, layout.ids), id_parts(table, layout.ids, series.codes), strict=True)
    return with_id_parts(panel, series.labels.to_numpy(), dict(parts))


def _skipped_rows(table: Table, layout: Layout, times: Keys, zone: str) -> np.ndarray:
    """The rows without values that an export keeps for the hour that the clocks skip."""
    rows = np.flatnonzero(skipped_times(times.labels, zone)[times.codes])
    if len(rows) in (0, len(table)):
        return rows[:0]
    return rows[np.isnan(_numbers(table, layout.values, layout.ids)[:, rows]).all(axis=0)]


def _from_wide(
    table: Table, layout: Layout, times: Keys, rules: Rules, columns: list[Column]
) -> Panel:
    names = pd.Index([table.name(at) for at in layout.values], dtype=object)
    names = names.map(unescape) if table.escaped else names
    if names.has_duplicates:
        places = [
            at for at, twice in zip(layout.values, names.duplicated(False), strict=True) if twice
        ]
        raise InputError(
            Message(
                "Columns {} appear twice. Name each series once, or choose by position, as with "
                "{value:{}}.",
                name_some(names[names.duplicated()]),
                f"column {places[0] + 1}",
            )
        )
    # The same series must give the same forecasts in every layout, so all share one order.
    order = natural_order(ids := as_ids(names))
    ordered = replace(layout, values=[layout.values[at] for at in order])
    return assemble_matrix(_values(table, ordered, rules), ids[order], times, rules, columns)


def _from_rows(
    table: Table, layout: Layout, hints: Hints, rules: Rules, series: Keys, columns: list[Column]
) -> Panel:
    if timed := [own.name for own, _ in columns if own.kind != "static"]:
        raise InputError(
            Message(
                "In a table with a row per series, {!r} has one value for each series. Name it "
                "with {static}.",
                timed[0],
            )
        )
    names = pd.Index([table.names[at] for at in layout.values], dtype=object)
    if names.has_duplicates and any(names) and not rules.merges:
        raise InputError(
            Message(
                "The header has {!r} twice. Give each column its own date, or merge such columns "
                "with {duplicates:sum}, mean or last.",
                names[names.duplicated()][0],
            )
        )
    times = _steps(len(names))
    if any(character.isdigit() for character in names[0]):
        try:
            times = times.relabelled(parse_times(names, "period", hints, rules), sort=True)
        except BadLabel as error:
            raise InputError("In the header, " + message_of(error)) from error
    if hints.timezone:
        times = localize(times, None, hints.timezone)
    return assemble(
        Keys(np.repeat(series.codes, len(names)), series.labels),
        Keys(np.tile(times.codes, len(table)), times.labels),
        _values(table, layout, rules).T.ravel(),
        rules,
        [Column(covariate, np.repeat(cells, len(names))) for covariate, cells in columns],
    )


def _steps(count: int) -> Keys:
    return Keys(np.arange(count, dtype=np.int32), pd.Index(np.arange(count)))


def _values(table: Table, layout: Layout, rules: Rules) -> np.ndarray:
    """(columns, rows)"""
    for at in layout.values[:100]:
        if table.kind(at) == "date" and table.columns[at].type != "string":
            raise InputError(
                Message("Column {} holds dates. Give another as {value}.", table.spell([at]))
            )
    values = _numbers(table, layout.values, layout.ids)
    if "none" not in table.gaps:
        blank_markers(values.reshape(1, -1) if layout.kind == "rows" else values, rules.merges)
    return values


def _numbers(table: Table, columns: list[int], ids: list[int]) -> np.ndarray:
    try:
        return table.numbers(columns)
    except BadLabel as error:
        column, row = divmod(error.index, len(table))
        names = "/".join(table.row(row)[at] for at in ids)
        place = f"Row {table.row_number(row):,}" + (f" (series {names!r})" if names else "")
        raise InputError(
            f"{place}, column {table.spell([columns[column]])}: " + message_of(error)
        ) from error


def covariate_column(table: Table, column: int, kind: Kind, as_text: bool = False) -> Column:
    name, cells = table.name(column), table.columns[column]
    if pa.types.is_temporal(cells.type):
        raise not_a_covariate(name, "times")
    as_text |= name in table.categorical
    if as_text or pa.types.is_string(cells.type):
        keys = table.keys(column)
        labels = [str(label) for label in keys.labels]
        words = [
            own
            for own in labels
            if kind_of(own) in ("text", "date") and own.lower() not in table.gaps
        ]
        if as_text or words:
            # Among words, None or NA may be a category. Among numbers it is a gap.
            blank = [label.lower() in (*table.gaps, *_NO_CATEGORY) for label in labels]
            keys = keys.relabelled(keys.labels.astype(object).where(~np.array(blank, bool), None))
            if not as_text:
                check_category(name, words, len(labels))
            return (category_column if as_text else text_column)(name, kind, keys)
    numbers = _numbers(table, [column], [])
    if "none" not in table.gaps:
        blank_markers(numbers, amounts=True)
    return number_column(name, kind, numbers[0])
