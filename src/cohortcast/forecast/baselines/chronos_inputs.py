"""A panel in the form that a Chronos network takes."""

from dataclasses import replace
from typing import Any

import numpy as np

from cohortcast.covariates.holidays import with_holidays
from cohortcast.panel.covariates import Covariates
from cohortcast.panel.panel import Panel


def with_holiday_counts(panel: Panel, h: int) -> Panel:
    """Holidays as known columns. Their names are left out: a context holds each once at most."""
    given, full = panel.covariates, with_holidays(panel, h).covariates
    if given is None or full is None:
        return panel
    kept = [column for column in full.columns if column in given.columns or not column.categories]
    return replace(panel, covariates=full.like(kept))


def network_inputs(known: Panel, h: int) -> tuple[list[dict[str, Any]], np.ndarray, np.ndarray]:
    """Each series and its covariates, and the (series, 1, 1) centres and spreads taken out of it.

    The network would take those out too, but in single precision. It reads gaps as gaps, unless
    the panel has a rule of its own for them.
    """
    firsts, lengths = known.offsets[:-1], known.lengths
    centres = np.add.reduceat(known.values, firsts) / lengths
    values = known.values - centres.repeat(lengths)
    spreads = np.maximum.reduceat(np.abs(values), firsts)
    values /= np.where(spreads > 0, spreads, 1).repeat(lengths)
    if known.missing == "last":
        has_values = np.logical_or.reduceat(known.observed, firsts)
        values[~known.observed & has_values.repeat(lengths)] = np.nan
    targets = np.split(values.astype(np.float32), firsts[1:])
    inputs: list[dict[str, Any]] = [{"target": target} for target in targets]
    if (given := known.covariates) and given.timed:
        for series, (first, length) in enumerate(zip(known.first_steps, lengths, strict=True)):
            inputs[series] |= _covariates_of(given, series, first + np.arange(length + h), length)
    return inputs, centres[:, None, None], spreads[:, None, None]


def _covariates_of(given: Covariates, series: int, steps: np.ndarray, seen: int) -> dict[str, Any]:
    """The package takes text for categories, and encodes them by the series' own mean in each."""
    past, future = {}, {}
    table = given.at(np.full(len(steps), series), steps)
    for column, numbers in zip(given.timed, table.T, strict=True):
        if table.dtype == np.float64 and not column.categories:  # It reads single precision.
            numbers = numbers - np.nan_to_num(np.fmin.reduce(numbers[:seen]))
        cells = numbers.astype(str) if column.categories else numbers
        past[column.name] = cells[:seen]
        if column.kind == "known":
            future[column.name] = cells[seen:]
    return {"past_covariates": past, "future_covariates": future}
