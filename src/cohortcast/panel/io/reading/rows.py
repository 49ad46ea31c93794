"""Turns a table of known layout into rows of (series, time, value), and those into a Panel."""

import unicodedata
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import DataWarning, InputError, name_some
from cohortcast.panel.assemble import Rules, assemble, assemble_matrix
from cohortcast.panel.io.reading.grouping import joined_labels, series_keys
from cohortcast.panel.io.reading.layout import Layout
from cohortcast.panel.io.reading.names import plain
from cohortcast.panel.io.reading.numbers import to_numbers
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.table import Table
from cohortcast.panel.io.writing import unescape
from cohortcast.panel.keys import Keys, as_ids, in_natural_order, natural_order
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.dates import (
    BadLabel,
    as_times,
    coded_dates,
    finest_unit,
    spreadsheet_times,
)
from cohortcast.panel.time.zones import localize


def to_panel(table: Table, layout: Layout, hints: Hints, rules: Rules) -> Panel:
    build = {"long": _from_long, "wide": _from_wide, "rows": _from_rows}[layout.kind]
    return build(table, layout, hints, rules)


def _from_long(table: Table, layout: Layout, hints: Hints, rules: Rules) -> Panel:
    times = _column_times(table, layout.time, hints, rules)
    series = in_natural_order(series_keys(table, layout.ids))
    if hints.timezone:
        times = localize(times, series.codes, hints.timezone)
    panel = assemble(series, times, _values(table, layout, hints)[0], rules)
    _warn_of_look_alikes(panel)
    return panel


def _warn_of_look_alikes(panel: Panel) -> None:
    """Ids stay as typed, so a slip in typing one splits its series in two short ones."""
    if panel.ids.dtype != object or panel.is_aligned:
        return
    spellings: dict[str, str] = {}
    for name in panel.ids:
        bare = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if (other := spellings.setdefault(bare, name)) != name:
            message = f"The ids {other!r} and {name!r} look alike, but are read as two series."
            warnings.warn(message, DataWarning, stacklevel=2)
            return


def _from_wide(table: Table, layout: Layout, hints: Hints, rules: Rules) -> Panel:
    names = pd.Index([table.name(at) for at in layout.values], dtype=object)
    names = names.map(unescape) if table.escaped else names
    if names.has_duplicates:
        repeated = name_some(names[names.duplicated()])
        raise InputError(f"Columns {repeated} appear twice. Name each series once.")
    times = _column_times(table, layout.time, hints, rules) if layout.time else _steps(len(table))
    if hints.timezone:
        times = localize(times, None, hints.timezone)
    # The same series must give the same forecasts in every layout, so all share one order.
    order = natural_order(ids := as_ids(names))
    ordered = replace(layout, values=[layout.values[at] for at in order])
    return assemble_matrix(_values(table, ordered, hints), ids[order], times, rules)


def _from_rows(table: Table, layout: Layout, hints: Hints, rules: Rules) -> Panel:
    names = pd.Index([table.names[at] for at in layout.values], dtype=object)
    times = _steps(len(names))
    if any(character.isdigit() for character in names[0]):
        try:
            times = times.relabelled(_parse(names, "", hints, rules), sort=True)
        except BadLabel as error:
            raise InputError(f"In the header, {error}") from error
    if hints.timezone:
        times = localize(times, None, hints.timezone)
    series = in_natural_order(series_keys(table, layout.ids) if layout.ids else _steps(len(table)))
    return assemble(
        Keys(np.repeat(series.codes, len(names)), series.labels),
        Keys(np.tile(times.codes, len(table)), times.labels),
        _values(table, layout, hints).T.ravel(),
        rules,
    )


def _steps(count: int) -> Keys:
    return Keys(np.arange(count, dtype=np.int32), pd.Index(np.arange(count)))


def _values(table: Table, layout: Layout, hints: Hints) -> np.ndarray:
    """(columns, rows)"""
    columns = [table.columns[at] for at in layout.values]
    for at in layout.values[:100]:
        if table.kind(at) == "date" and table.columns[at].type != "string":
            raise InputError(f"Column {table.spell([at])} holds dates. Give another as --value.")
    try:
        return to_numbers(columns, hints.decimal, table.delimiter).reshape(len(columns), -1)
    except BadLabel as error:
        column, row = divmod(error.index, len(table))
        names = "/".join(table.row(row)[at] for at in layout.ids)
        place = f"Row {table.row_number(row):,}" + (f" (series {names!r})" if names else "")
        column_name = table.spell([layout.values[column]])
        raise InputError(f"{place}, column {column_name}: {error}") from error


def _column_times(table: Table, columns: list[int], hints: Hints, rules: Rules) -> Keys:
    for keys in (parts := [table.keys(at) for at in columns]):
        if keys.codes.min() < 0:
            raise InputError(
                f"Row {table.row_number(keys.first_row(-1)):,} has no time in "
                f"{table.spell(columns)}. Fill it in or remove the row."
            )
    times = parts[0]
    if len(columns) > 1:
        codes, cells = joined_labels(table, columns, parts)
        roles = [plain(table.names[at]) for at in columns]
        times = Keys(codes, pd.Index([" ".join(map(_spell_part, roles, own)) for own in cells]))
    try:
        labels = _parse(times.labels, table.names[columns[0]], hints, rules)
    except BadLabel as error:
        row = table.row_number(times.first_row(error.index))
        raise InputError(f"Row {row:,}, column {table.spell(columns)}: {error}") from error
    return times.relabelled(labels, sort=True)


def _spell_part(role: str, cell: str) -> str:
    """A bare quarter, week or hour gets the mark that shows what it is."""
    patterns = {"quarter": "Q{}", "week": "W{}", "hour": "{}:00"}
    return patterns.get(role, "{}").format(cell) if cell.isdecimal() else cell


def _parse(labels: pd.Index, column: str, hints: Hints, rules: Rules) -> pd.Index:
    if (serial := spreadsheet_times(labels)) is not None:
        return serial
    times = finest_unit(as_times(labels, hints.day_first, hints.date_format))
    wants_steps = rules.calendar is not None and rules.calendar.unit == "integer"
    return times if wants_steps or plain(column) == "step" else coded_dates(times, column)
