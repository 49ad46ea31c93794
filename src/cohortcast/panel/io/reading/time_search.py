"""Finds where a table keeps its times: in one column, in several, or along the header."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.messages import Message
from cohortcast.panel.assemble import Rules
from cohortcast.panel.io.reading.cells import are_times, bare, is_year
from cohortcast.panel.io.reading.grids import unfolded
from cohortcast.panel.io.reading.grouping import distinct_rows, is_whole
from cohortcast.panel.io.reading.layout import Layout
from cohortcast.panel.io.reading.names import (
    is_summary,
    plain,
    suggests_end,
    suggests_id,
    suggests_time,
)
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.series_columns import numeric_columns
from cohortcast.panel.io.reading.time_components import part_in, parts_in, whole_time
from cohortcast.panel.io.reading.totals import (
    other_periods,
    warn_of_total_columns,
    without_summary_rows,
)
from cohortcast.panel.time.codes import coded_dates
from cohortcast.panel.time.dates import is_date, numbered_steps
from cohortcast.panel.time.spellings import is_count


def find_time(table: Table, named: Layout, rules: Rules) -> tuple[Table, Layout]:
    """The layout with its time, and the table without the rows that are of no single time."""
    free = named.free(table)
    if not named.kind and not named.values and (grid := unfolded(table, free, named.time)):
        cells, time, columns = grid
        warn_of_total_columns(table, columns, [at for at in free if at not in columns])
        table, layout = (
            cells,
            replace(named, time=time, values=[len(table.names) + 1], grid=columns),
        )
    elif steps := _time_headers(table, named, free):
        dropped = other_periods([table.names[at] for at in steps], rules.every)
        steps = [at for at, other in zip(steps, dropped, strict=True) if not other]
        return table, replace(named, kind="rows", values=steps)
    elif named.time:
        layout = replace(named, time=_with_time_of_day(table, named, free, rules))
    else:
        layout = replace(named, time=time_columns(table, free))
    if not layout.time:
        return table, layout
    table = without_summary_rows(
        table, layout.time, layout.values or layout.free(table), rules.every
    )
    return table.filled_down(layout.time[:-1]), layout


def time_columns(table: Table, free: list[int]) -> list[int]:
    """The columns that hold the time, or none."""
    return _evident_time(table, free) or _named_time(table, free) or _counter(table, free)


def _time_headers(table: Table, named: Layout, free: list[int]) -> list[int]:
    """The columns of a table with a row per series, or none if it is not one."""
    if named.kind != "rows" and (named.kind or named.time or named.values):
        return []
    if dated := _dated_headers(table, free):
        return dated
    numbered = _numbered_headers(table, free)
    if named.kind == "rows":
        return numbered or numeric_columns(
            table, [at for at in free if not is_summary(table.names[at])]
        )
    rest = sorted(set(free) - set(numbered))
    if not any(table.names):
        # Without a header, a row per series is a name and then only numbers.
        is_named = len(free) > 3 and [at for at in free if table.kind(at) == "text"] == free[:1]
        return free[1:] if is_named and distinct_rows(table, free[:1]) == len(table) else []
    with_digits = (
        [at for at in rest if any(re.search(r"\d", cell) for cell in table.sample(at))]
        if numbered
        else []
    )
    if not numbered or _evident_time(table, rest) or _named_time(table, with_digits):
        return []
    labelled = any(table.kind(at) == "text" or suggests_id(table.names[at]) for at in rest)
    names = [table.names[at] for at in numbered]
    return numbered if named.ids or labelled or all(map(is_year, names)) or are_times(names) else []


def _dated_headers(table: Table, free: list[int]) -> list[int]:
    """The columns whose names are dates, if there are some."""
    named = [at for at in free if table.names[at]]
    probes = named[:: max(1, len(named) // 20)]
    if not any(is_date(table.names[at]) for at in probes):
        return []
    # Codes such as 2001-1 look like months, but a first column of dates is the better evidence.
    if table.kind(free[0]) == "date" and distinct_rows(table, free[:1]) == len(table) > 1:
        return []
    dated = [at for at in named if is_date(table.names[at])]
    if len(dated) < min(2, len(named) - 1):
        return []
    # A mistyped date among the others is reported, not skipped.
    inner = [at for at in named if dated[0] <= at <= dated[-1] or is_year(table.names[at])]
    return [at for at in inner if not is_summary(table.names[at])]


def _numbered_headers(table: Table, free: list[int]) -> list[int]:
    """The longest run of columns named like 1990, 1991, … or d_1, d_2, …"""
    runs: dict[str, list[int]] = {}
    for at in free:
        match = re.fullmatch(r"([^\W\d]+[ _.-]?)?\d+", bare(table.names[at]))
        if match:
            runs.setdefault(match[1] or "", []).append(at)
    # A column of text in a run of numbers is reported, not skipped.
    numeric = (
        run for run in runs.values() if 2 * sum(table.kind(at) == "text" for at in run) < len(run)
    )
    longest = max(numeric, key=len, default=[])
    return longest if len(longest) >= 2 else []


def _evident_time(table: Table, free: list[int]) -> list[int]:
    """The columns that hold dates, or all the parts of one."""
    if exact := [at for at in free if plain(table.names[at]) == "ds"]:
        return exact[:1]
    if dates := [at for at in free if table.kind(at) == "date"]:
        return _from_day(table, _only(table, dates), free)
    parts = parts_in(table, free)
    coded = [at for at in free[:20] if is_whole(table, at) and _holds_coded_dates(table, at)]
    if coded and not whole_time(table, parts):
        return _from_day(table, _only(table, coded), free)
    return whole_time(table, parts)


def _from_day(table: Table, day: int, free: list[int]) -> list[int]:
    """A column of dates, and those that add to it. Of two clocks, it takes the one after it."""
    others = (
        [at for at in free if table.kind(at) != "date" and at != day] if len(free) < 2_000 else []
    )
    others.sort(key=lambda at: (at != day + 1, suggests_end(table.names[at]), at))
    return whole_time(table, parts_in(table, others) | {"date": day})


def _holds_coded_dates(table: Table, column: int) -> bool:
    """In a column of another name, they must rise or fall by even steps."""
    name, cells = table.names[column], table.sample(column)
    if min(map(len, cells)) < 5 or not all(map(is_count, cells)):
        return False
    if not suggests_time(name):
        return (
            not suggests_id(name)
            and column < 2
            and len(table.names) > 1
            and _rise_as_dates(table, column)
        )
    return coded_dates(pd.Index(map(int, cells)), name).dtype.kind == "M"


def _rise_as_dates(table: Table, column: int) -> bool:
    numbers = pd.to_numeric(table.keys(column).labels, errors="coerce").dropna().astype(np.int64)
    dates = coded_dates(numbers.sort_values(), table.names[column])
    if dates.dtype.kind != "M" or len(dates) < 3:
        return False
    steps = np.diff(dates)
    return bool(np.mean(steps <= 1.11 * steps.min()) >= 0.7)


def _named_time(table: Table, free: list[int]) -> list[int]:
    """Unreadable times count too, so that the error is about them."""
    by_name = [at for at in free if suggests_time(table.names[at]) and table.kind(at) != "empty"]
    return [_only(table, by_name)] if by_name else []


def _only(table: Table, candidates: list[int]) -> int:
    if len(candidates) > 1:
        # The day of an export does not vary, and a date's month or week varies less than it.
        counts = {at: len(table.keys(at).labels) for at in candidates}
        candidates = [at for at in candidates if counts[at] > 1] or candidates
        candidates = [at for at in candidates if not suggests_end(table.names[at])] or candidates
        exact = [at for at in candidates if plain(table.names[at]) in ("date", "timestamp")]
        if len(exact) == 1 and counts[exact[0]] == max(counts.values()):
            return exact[0]
    if len(candidates) > 1:
        raise InputError(
            Message("The columns {} all hold times. Choose with {time}.", table.spell(candidates))
        )
    return candidates[0]


def _with_time_of_day(table: Table, named: Layout, free: list[int], rules: Rules) -> list[int]:
    """A named date takes the clock beside it, if its rows differ by that and are not merged."""
    if (
        len(named.time) > 1
        or rules.duplicates != "error"
        or part_in(table, named.time[0]) != "date"
    ):
        return named.time
    if not any(part_in(table, at) == "clock" for at in free[:40]):
        return named.time
    time = _from_day(table, named.time[0], free)
    labels = named.ids or [
        at
        for at in free
        if not part_in(table, at) and (table.kind(at) == "text" or suggests_id(table.names[at]))
    ]
    differ = distinct_rows(table, [*labels, *time]) > distinct_rows(table, [*labels, *named.time])
    return time if differ or rules.every == "hour" else named.time


def _counter(table: Table, free: list[int]) -> list[int]:
    """A column of any name that counts up, once for all rows or once for each series."""
    texts = [at for at in free if table.kind(at) == "text" or suggests_id(table.names[at])]
    numeric = [at for at in free if table.kind(at) == "number"]
    candidates = [at for at in numeric[:-1][:3] if at not in texts and _counts_up(table, at)]
    if labelled := [at for at in texts if numbered_steps(table.sample(at) or [""]) is not None]:
        candidates += labelled if not table.names[labelled[0]] and len(texts) == 1 else []
    rows = len(table)
    keyed = [at for at in candidates if distinct_rows(table, [*texts, at]) > 0.9 * rows]
    if texts and len(keyed) > 1:
        # A row number tells rows apart by itself; the time needs the ids.
        keyed = [at for at in keyed if len(table.keys(at).labels) < rows] or keyed
    if not texts:
        keyed = [at for at in keyed if at == free[0]]
    if not keyed and candidates[:2] == free[:2] and distinct_rows(table, free[:2]) == rows:
        keyed = candidates[:2]
    if len(keyed) > 1:
        raise InputError(
            Message(
                "Any of {} may be the time. Choose with {time}, or give {layout:rows} if each row "
                "is a series.",
                table.spell(keyed),
            )
        )
    return keyed


def _counts_up(table: Table, column: int) -> bool:
    """Whether a column's distinct values are evenly spaced whole numbers, give or take gaps."""
    if not is_whole(table, column):
        return False
    steps = pd.to_numeric(table.keys(column).labels, errors="coerce").to_numpy(np.float64)
    gaps = np.diff(np.sort(steps))
    return len(gaps) > 0 and bool(np.mean(gaps == gaps.min()) >= 0.8)
