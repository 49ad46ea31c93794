"""Adding series up by the calendar. Before its first point and after its last, a series is zero."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from cohortcast._runtime.errors import InputError
from cohortcast.panel.assemble import MAX_POINTS
from cohortcast.panel.attach import gathered
from cohortcast.panel.covariates import Covariates
from cohortcast.panel.panel import Panel, offsets_of, ranges
from cohortcast.panel.roles import Column


def pad(panel: Panel) -> Panel:
    """Every series over the same steps, extended with zeros that are not `observed`."""
    if panel.is_aligned:
        return panel
    lead = panel.first_steps - panel.first_steps.min()
    count, width = len(panel), int((lead + panel.lengths).max())
    if count * width > MAX_POINTS:
        raise InputError(
            f"Adding up {count:,} series that together span {width:,} steps needs too much "
            "memory. Check the earliest and latest dates, or drop the distant past."
        )
    values, observed = np.zeros(count * width), np.zeros(count * width, dtype=bool)
    at = ranges(np.arange(count) * width + lead, panel.lengths)
    values[at], observed[at] = panel.values, panel.observed
    return replace(
        panel,
        values=values,
        observed=observed,
        offsets=offsets_of(np.full(count, width)),
        starts=panel.starts - lead * panel.calendar.stride,
    )


def unpad(padded: Panel) -> tuple[Panel, np.ndarray]:
    """The series from their first observed point to their last, and which series have one."""
    observed = padded.observed.reshape(len(padded), -1)
    present = np.asarray(observed.any(axis=1))
    firsts = observed.argmax(axis=1)[present]
    stops = observed.shape[1] - observed[:, ::-1].argmax(axis=1)[present]
    return padded._cut(np.flatnonzero(present), firsts, stops - firsts), present


def add_rows(rows: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """(distinct groups, ...) sums of (series, ...) rows, in rising order of group."""
    _, index = np.unique(groups, return_inverse=True)
    membership = csr_array((np.ones(len(index)), (index, np.arange(len(index)))))
    return (membership @ rows.reshape(len(rows), -1)).reshape(-1, *rows.shape[1:])


def group_sums(padded: Panel, groups: np.ndarray) -> Panel:
    """One series per group, with the group as its id. A gap is a step that no series observed."""
    sums = add_rows(padded.values.reshape(len(padded), -1), groups)
    count, width = sums.shape
    return replace(
        padded,
        values=sums.ravel(),
        observed=np.tile(padded.observed.reshape(len(padded), -1).any(axis=0), count),
        offsets=offsets_of(np.full(count, width)),
        ids=np.unique(groups),
        starts=np.full(count, padded.starts.max()),
        covariates=padded.covariates and _group_covariates(padded.covariates, groups),
    )


def _group_covariates(given: Covariates, groups: np.ndarray) -> Covariates | None:
    """The members' mean or commonest value at each step, and the holidays that they share."""
    index = np.unique(groups, return_inverse=True)[1]
    count, rows = int(index.max()) + 1, np.diff(given.offsets)
    found = replace(Covariates.empty(count), holidays=given.holidays)
    for column, codes in zip(given.static, given.constants.T, strict=True):
        if column.name == given.holidays:
            shared = gathered(Column(column, codes), index, count, "last")
            shared[index[shared[index] != codes]] = np.nan
            found = replace(found, static=(column,), constants=shared[:, None])
    if not given.timed:
        return found if found.holidays else None
    first = int(given.first_steps.min())
    width = int((given.first_steps + rows).max()) - first
    cells = ranges(index * width + given.first_steps - first, rows)
    columns = map(Column, given.timed, given.table.T)
    return replace(
        found,
        timed=given.timed,
        table=np.column_stack([gathered(own, cells, count * width, "mean") for own in columns]),
        offsets=offsets_of(np.full(count, width)),
        first_steps=np.full(count, first),
    )


def grand_total(padded: Panel) -> Panel:
    """The sum of all series, as one series with the id "total"."""
    total = group_sums(padded, np.zeros(len(padded), dtype=np.int64))
    return replace(total, ids=np.array(["total"], dtype=object))
