"""Finds where a table keeps its times: in one column, in several, or along the header."""

import re

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.grouping import distinct_rows, is_whole
from cohortcast.panel.io.reading.names import plain, suggests_id, suggests_time
from cohortcast.panel.io.reading.table import Table
from cohortcast.panel.time.dates import is_date, numbered_steps

_SPLIT_DATES = (("year", "month", "day"), ("year", "month"), ("year", "quarter"), ("year", "week"))


def dated_headers(table: Table, free: list[int]) -> list[int]:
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
    return [at for at in named if dated[0] <= at <= dated[-1]]


def numbered_headers(table: Table, free: list[int]) -> list[int]:
    """The longest run of columns named like 1990, 1991, … or d_1, d_2, …"""
    runs: dict[str, list[int]] = {}
    for at in free:
        match = re.fullmatch(r"([^\W\d]+[ _.-]?)?\d+", table.names[at])
        if match and table.kind(at) in ("number", "empty"):
            runs.setdefault(match[1] or "", []).append(at)
    longest = max(runs.values(), key=len, default=[])
    return longest if len(longest) >= 2 else []


def find_time(table: Table, free: list[int]) -> list[int]:
    """The columns that hold the time, or none."""
    return evident_time(table, free) or _counter(table, free)


def evident_time(table: Table, free: list[int]) -> list[int]:
    """The columns whose dates or names show that they hold the time."""
    named = {plain(table.names[at]): at for at in reversed(free)}
    if "ds" in named:
        return [named["ds"]]
    if dates := [at for at in free if table.kind(at) == "date"]:
        return _with_time_of_day(table, _only(table, dates), free)
    for parts in _SPLIT_DATES:
        if all(part in named for part in parts):
            return [named[part] for part in parts]
    # Unreadable times count too, so that the error is about them.
    by_name = [at for at in free if suggests_time(table.names[at]) and table.kind(at) != "empty"]
    return [_only(table, by_name)] if by_name else []


def _only(table: Table, candidates: list[int]) -> int:
    if len(candidates) > 1:
        # The day of an export does not vary, and a date's month or week varies less than it.
        counts = {at: len(table.keys(at).labels) for at in candidates}
        candidates = [at for at in candidates if counts[at] > 1] or candidates
        exact = [at for at in candidates if plain(table.names[at]) in ("date", "timestamp")]
        if len(exact) == 1 and counts[exact[0]] == max(counts.values()):
            return exact[0]
    if len(candidates) > 1:
        raise InputError(
            f"The columns {table.spell(candidates)} all hold times. Choose with --time."
        )
    return candidates[0]


def _with_time_of_day(table: Table, day: int, free: list[int]) -> list[int]:
    if any(re.search(r"\d:\d\d", cell.removesuffix("00:00:00")) for cell in table.sample(day)):
        return [day]
    for at in free[:20]:
        cells = table.sample(at) if table.kind(at) == "text" else []
        if cells and all(re.fullmatch(r"(?i)\d\d?:\d\d(:\d\d)?( ?[ap]m)?", c) for c in cells):
            return [day, at]
        if plain(table.names[at]) == "hour" and is_whole(table, at):
            return [day, at]
    return [day]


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
            f"Any of {table.spell(keyed)} may be the time. Choose with --time, or give "
            "--layout rows if each row is a series."
        )
    return keyed


def _counts_up(table: Table, column: int) -> bool:
    """Whether a column's distinct values are evenly spaced whole numbers, give or take gaps."""
    if not is_whole(table, column):
        return False
    steps = pd.to_numeric(table.keys(column).labels, errors="coerce").to_numpy(np.float64)
    gaps = np.diff(np.sort(steps))
    return len(gaps) > 0 and bool(np.mean(gaps == gaps.min()) >= 0.8)
