"""Leaves out the rows, columns and series that only sum up the others, and says so."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import DataWarning, name_some, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.io.reading.cells import is_time, is_year, kind_of
from cohortcast.panel.io.reading.names import is_summary, is_total, totals_among
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import ranges
from cohortcast.panel.time.dates import BadLabel
from cohortcast.panel.time.spellings import are_year_spans, period_of

# Totals are often rounded apart from their parts.
_ROUNDING = 0.005
_GRAND = re.compile("(?i)(grand )?total")
_PERIODS = ("month", "quarter", "year")


def without_summary_rows(
    table: Table, time: list[int], others: list[int], every: str | None
) -> Table:
    """Without the rows whose time is a total, another kind of period, or blank over a sum."""
    last = table.row(len(table) - 1, 1)[0]
    if (
        0 not in time
        and is_total(last)
        and (table.keys(0).codes == table.keys(0).codes[-1]).sum() == 1
    ):
        warn(f"Left out the row that sums up the others: {last!r}.")
        table = table.without(np.array([len(table) - 1]))
    for at in time:
        codes, labels = table.keys(at)
        if labels.dtype.kind != "O" or len(labels) > 20_000:
            continue
        dropped = np.array([is_summary(label) for label in labels.astype(str)], dtype=bool)
        if dropped.any() and not dropped.all():
            warn(f"Left out the rows that sum up others: {name_some(labels[dropped])}.")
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
        periods.append(_period(str(label)))
        if periods[-1] is None and kind_of(str(label)) in ("number", "date"):
            return np.zeros(len(labels), dtype=bool)
    if are_year_spans(labels):
        return np.zeros(len(labels), dtype=bool)
    held = [period for period in _PERIODS if period in periods]
    if len(held) < 2:
        return np.zeros(len(labels), dtype=bool)
    kept = every if every in held else held[0]
    dropped = np.array([period not in (kept, None) for period in periods])
    others = [period for period in held if period != kept]
    warn(
        f"The file mixes frequencies. Read its {kept}s, and left out "
        f"{name_some(np.array(labels)[dropped])}. "
        + Message(
            "For those, give {every:{}}{}.", others[0], "".join(f" or {own}" for own in others[1:])
        )
    )
    return dropped


def _period(label: str) -> str | None:
    if is_year(label):
        return "year"
    if label.isdecimal():
        return "month" if len(label) == 6 and is_time(label) else None
    return period_of(label)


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
            warn(f"Left out the sum of the other rows, in row {name_some(rows)}.")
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
            warn(f"Left out the column {table.spell([at])}, which is the sum of the others.")


def without_total_series(panel: Panel) -> Panel:
    """Without the series that are the sum of all others, or that are named and act as subtotals."""
    named = np.zeros(len(panel), dtype=bool)
    if panel.ids.dtype == object:
        named[totals_among(panel.ids)] = True
    values = panel.values if panel.observed.all() else np.where(panel.observed, panel.values, 0)
    sums = np.add.reduceat(values, panel.offsets[:-1])
    halves = np.flatnonzero(np.abs(2 * sums - sums.sum()) <= _ROUNDING * np.abs(sums))
    for totals in (named, *(np.arange(len(panel)) == at for at in halves[:3])):
        if totals.all() or not totals.any():
            continue
        by_step = _StepSums(panel, values)
        if (
            _adds_up(by_step, totals)
            if named[totals].all()
            else _is_plainly_sum(by_step, totals, sums)
        ):
            warn(
                Message(
                    "Left out {}: the sum of the other series. To keep it, give "
                    "{keep_totals:True}.",
                    name_some(panel.ids[totals]),
                )
            )
            return panel.take(~totals)
    if len(panel) > 1 and (kept := [name for name in panel.ids[named] if _GRAND.fullmatch(name)]):
        warn(
            Message(
                "Kept {}, which is not the sum of the other series. If it is a total, remove it; "
                "if not, give {keep_totals:True}.",
                name_some(kept),
            )
        )
    return panel


class _StepSums:
    """Adds up some of a panel's series at each step that any of them has."""

    def __init__(self, panel: Panel, values: np.ndarray) -> None:
        self._panel, self._values = panel, values
        self._steps = pd.factorize(ranges(panel.first_steps, panel.lengths))[0]

    def of(self, series: np.ndarray) -> np.ndarray:
        return np.bincount(self._steps, self._values * np.repeat(series, self._panel.lengths))

    def gapless(self) -> np.ndarray:
        return np.bincount(self._steps, ~self._panel.observed) == 0


def _adds_up(by_step: _StepSums, totals: np.ndarray) -> bool:
    """A total may hold values that are withheld, so steps with gaps need not fit."""
    total, rest, gapless = by_step.of(totals), by_step.of(~totals), by_step.gapless()
    return _is_multiple(total, rest) or _is_multiple(total[gapless], rest[gapless])


def _is_plainly_sum(by_step: _StepSums, totals: np.ndarray, sums: np.ndarray) -> bool:
    """Without a label, it takes two parts whose shares vary, and a fit too close for chance."""
    if len(sums) < 3:
        return False
    second, largest = np.argsort(np.where(totals, -1, np.abs(sums)))[-2:]
    total = by_step.of(totals)
    with np.errstate(over="ignore"):  # A total can be all but zero.
        shares = by_step.of(np.arange(len(sums)) == largest)[total != 0] / total[total != 0]
        varies = len(np.unique(shares.round(3))) > 3
    allowed = np.minimum(_ROUNDING * np.abs(total), 0.02 * abs(sums[second]) / len(total))
    fits = (np.abs(total - by_step.of(~totals)) <= allowed + 1e-9).all()
    return bool(fits and sums[second] and varies)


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
    for own in (table, replace(table, decimal=".")):
        with warnings.catch_warnings(), suppress(BadLabel):
            warnings.simplefilter("ignore", DataWarning)
            return own.numbers(columns)
    return np.zeros((len(columns), len(table)))
