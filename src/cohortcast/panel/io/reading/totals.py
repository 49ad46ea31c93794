"""Leaves out the rows, columns and series that only sum up the others, and says so."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from cohortcast._runtime.errors import DataWarning, name_some
from cohortcast.panel.io.reading.cells import is_time
from cohortcast.panel.io.reading.names import is_summary, is_total
from cohortcast.panel.io.reading.table import Table
from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import ranges
from cohortcast.panel.time.dates import BadLabel
from cohortcast.panel.time.spellings import period_of

# Totals are often rounded apart from their parts.
_ROUNDING = 0.005
_PERIODS = ("month", "quarter", "year")


def without_summary_rows(
    table: Table, time: list[int], others: list[int], every: str | None
) -> Table:
    """Without the rows whose time is a total, another kind of period, or blank over a sum."""
    for at in time:
        codes, labels = table.keys(at)
        if labels.dtype.kind != "O" or len(labels) > 20_000:
            continue
        dropped = np.array([is_summary(label) for label in labels.astype(str)], dtype=bool)
        if dropped.any() and not dropped.all():
            _warn(f"Left out the rows that sum up others: {name_some(labels[dropped])}.")
            table = table.take(np.flatnonzero(~np.append(dropped, False)[codes]))
    codes, labels = table.keys(time[-1])
    if len(time) == 1 and labels.dtype.kind == "O":
        dropped = other_periods(labels, every)
        if dropped.any():
            table = table.take(np.flatnonzero(~np.append(dropped, False)[codes]))
    return without_blank_totals(table, time[-1:], others)


def other_periods(labels: Sequence[str], every: str | None) -> np.ndarray:
    """Where years, quarters and months are mixed, all but those asked for, or else the shortest."""
    periods: list[str | None] = []
    for label in labels:
        periods.append(period_of(str(label)))
        if periods[-1] is None and is_time(str(label)):
            return np.zeros(len(labels), dtype=bool)
    held = [period for period in _PERIODS if period in periods]
    if len(held) < 2:
        return np.zeros(len(labels), dtype=bool)
    kept = every if every in held else held[0]
    dropped = np.array([period not in (kept, None) for period in periods])
    others = " or ".join(f"--every {period}" for period in held if period != kept)
    _warn(
        f"The file mixes frequencies. Read its {kept}s, and left out "
        f"{name_some(np.array(labels)[dropped])}. For those, give {others}."
    )
    return dropped


def without_blank_totals(table: Table, labels: list[int], others: list[int]) -> Table:
    """Without the rows that are blank in all of `labels`, if they add up to the other rows."""
    if any(table.keys(at).codes.min() >= 0 for at in labels):
        return table
    blank = np.logical_and.reduce([table.keys(at).codes < 0 for at in labels])
    if blank.all() or not blank.any():
        return table
    for at in [at for at in others if table.kind(at) == "number"][-20:]:
        numbers = _numbers(table, [at])[0]
        if _is_multiple(np.nansum(numbers[blank]), np.nansum(numbers[~blank])):
            rows = [f"{table.row_number(row):,}" for row in np.flatnonzero(blank)[:4]]
            _warn(f"Left out the sum of the other rows, in row {name_some(rows)}.")
            return table.take(np.flatnonzero(~blank))
    return table


def warn_of_total_columns(table: Table, values: list[int], unused: list[int]) -> None:
    """Names a column that is left out anyway, and is the sum of each row."""
    unused = [at for at in unused if table.kind(at) == "number" and not is_time(table.names[at])]
    for at in {*unused[:2], *unused[-6:]} if len(values) > 1 else ():
        head = table.take(np.arange(min(len(table), 100)))
        if _is_multiple(
            np.nan_to_num(_numbers(head, [at])[0]), np.nansum(_numbers(head, values), 0)
        ):
            _warn(f"Left out the column {table.spell([at])}, which is the sum of the others.")


def without_total_series(panel: Panel) -> Panel:
    """Without the series that are the sum of all others, or that are named and act as subtotals."""
    if len(panel) < 2:
        return panel
    values = panel.values if panel.observed.all() else np.where(panel.observed, panel.values, 0)
    sums = np.add.reduceat(values, panel.offsets[:-1])
    named = np.zeros(len(panel), dtype=bool)
    if panel.ids.dtype == object:
        named[[at for at, name in enumerate(panel.ids) if _names_total(name)]] = True
    halves = np.flatnonzero(np.abs(2 * sums - sums.sum()) <= _ROUNDING * np.abs(sums))
    for totals in (named, *(np.arange(len(panel)) == at for at in halves[:3])):
        if totals.all() or not _is_multiple(sums[totals].sum(), sums[~totals].sum()):
            continue
        total, rest = (_by_step(panel, values, own) for own in (totals, ~totals))
        if (
            _is_multiple(total, rest)
            if named[totals].all()
            else _is_plainly_sum(panel, values, sums, totals, total - rest)
        ):
            _warn(
                f"Left out {name_some(panel.ids[totals])}: the sum of the other series. To keep "
                "it, give --keep-totals."
            )
            return panel.take(~totals)
    return panel


def _names_total(name: str) -> bool:
    return any(map(is_total, name.split("/"))) or re.fullmatch(r"column \d+", name) is not None


def _by_step(panel: Panel, values: np.ndarray, series: np.ndarray) -> np.ndarray:
    steps = ranges(panel.first_steps - panel.first_steps.min(), panel.lengths)
    _, steps = np.unique(steps, return_inverse=True)
    return np.bincount(steps, values * np.repeat(series, panel.lengths))


def _is_plainly_sum(
    panel: Panel, values: np.ndarray, sums: np.ndarray, totals: np.ndarray, errors: np.ndarray
) -> bool:
    """Without a label, it takes two parts whose shares vary, and a fit too close for chance."""
    if len(panel) < 3:
        return False
    second, largest = np.argsort(np.where(totals, -1, np.abs(sums)))[-2:]
    total = _by_step(panel, values, totals)
    shares = (
        _by_step(panel, values, np.arange(len(panel)) == largest)[total != 0] / total[total != 0]
    )
    allowed = np.minimum(_ROUNDING * np.abs(total), 0.02 * abs(sums[second]) / len(total))
    return bool(
        sums[second]
        and len(np.unique(shares.round(3))) > 3
        and (abs(errors) <= allowed + 1e-9).all()
    )


def _is_multiple(totals: np.ndarray, parts: np.ndarray) -> bool:
    """Whether `totals` is once `parts`, or a few times, as it is where there are subtotals."""
    if not np.any(parts):
        return False
    return any(
        (
            np.abs(totals - times * parts) <= _ROUNDING * (np.abs(totals) + np.abs(totals).mean())
        ).all()
        for times in range(1, 8)
    )


def _numbers(table: Table, columns: list[int]) -> np.ndarray:
    """What is no number is reported where the values are read."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            return table.numbers(columns)
    except BadLabel:
        return np.zeros((len(columns), len(table)))


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)
