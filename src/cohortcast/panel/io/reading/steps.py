"""The steps from a table's cells to a Panel: the table, the time, the ids and values, a check."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cohortcast._runtime.errors import InputError
from cohortcast.panel.assemble import Rules
from cohortcast.panel.attach import with_holidays
from cohortcast.panel.io.reading.extent import find_table
from cohortcast.panel.io.reading.layout import named_columns
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.plausibility import warn_if_implausible
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.rows import to_panel
from cohortcast.panel.io.reading.series_columns import find_series
from cohortcast.panel.io.reading.time_search import find_time
from cohortcast.panel.io.reading.totals import without_total_series
from cohortcast.panel.panel import Panel
from cohortcast.panel.roles import Roles


class Reading(NamedTuple):
    """A panel, and the layout and columns that it was read from, in words."""

    panel: Panel
    layout: str


# Sums of infinite or absurd values overflow on their way to the check that names them.
@np.errstate(over="ignore", invalid="ignore")
def read_table(table: Table, hints: Hints, rules: Rules, roles: Roles) -> Reading:
    table = data_rows(table, hints)
    named = named_columns(table, hints, roles)
    table, layout = find_time(table, named, rules)
    table, layout = find_series(table, layout, hints, rules)
    panel = to_panel(table, layout, hints, rules)
    if not hints.keep_totals and not (layout.kind == "wide" and named.values):
        panel = without_total_series(panel)
    warn_if_implausible(panel, table, layout, named)
    return Reading(with_holidays(panel, roles.holidays), layout.describe(table))


def data_rows(table: Table, hints: Hints) -> Table:
    table = find_table(replace(table, gaps=hints.gaps, decimal=hints.decimal), hints)
    if not len(table):
        raise InputError("The file has no rows of data. Give a file with at least one value.")
    return table
