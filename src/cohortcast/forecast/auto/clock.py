"""Counts steps in local time and ISO weeks, so that seasons follow those.

An hour that a clock change repeats, and a year's 53rd week, are left out of the history, and are
forecast as the hour or week before. An hour that a clock change skips is a gap.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cohortcast.panel.panel import Panel
from cohortcast.panel.ragged import offsets_of, ranges
from cohortcast.panel.time.calendar import DAY, WEEK, wall_clock


@dataclass(frozen=True)
class Clock:
    """`counts[i]` is the local count of the calendar step `first + i`."""

    first: int
    counts: np.ndarray

    @classmethod
    def of(cls, panel: Panel, h: int) -> Self | None:
        """None where the calendar's own count serves."""
        calendar, first = panel.calendar, int(panel.first_steps.min())
        weekly = calendar.duration == WEEK and calendar.unit != "slot"
        zoned = calendar.unit == "elapsed" and calendar.timezone and calendar.stride < DAY
        if not (weekly or zoned):
            return None
        steps = np.arange(first, panel.last_steps.max() + h + 1)
        ticks = steps * calendar.stride + panel.starts[0] % calendar.stride
        clock = wall_clock(calendar.times(ticks))
        if zoned:
            return cls(first, clock // calendar.stride)
        thursdays = (clock // DAY - (clock // DAY + 3) % 7 + 3).view("M8[D]")
        years = thursdays.astype("M8[Y]")
        weeks = (thursdays - years).astype(np.int64) // 7
        return cls(first, 52 * years.view(np.int64) + np.minimum(weeks, 51))

    def reached(self, steps: np.ndarray) -> np.ndarray:
        return np.maximum.accumulate(self.counts)[steps - self.first]

    def steps_of(self, counts: np.ndarray) -> np.ndarray:
        """The first calendar step with each count. A count that was skipped has the step before."""
        reached = np.maximum.accumulate(self.counts)
        at = np.minimum(np.searchsorted(reached, counts), len(reached) - 1)
        return self.first + np.maximum(at - (reached[at] > counts), 0)

    def recount(self, panel: Panel, h: int) -> Panel:
        """The panel on the local count, with the plan of the next `h` steps."""
        firsts = self.reached(panel.first_steps)
        lengths = self.reached(panel.last_steps) - firsts + 1
        series, counts = np.arange(len(panel)).repeat(lengths), ranges(firsts, lengths)
        steps = np.maximum(self.steps_of(counts), panel.first_steps[series])
        at = panel.offsets[series] + steps - panel.first_steps[series]
        covariates = panel.covariates
        if covariates is not None:
            rows = self.reached(panel.last_steps + h) - firsts + 1
            planned = self.steps_of(ranges(firsts, rows))
            table = covariates.at(np.arange(len(panel)).repeat(rows), planned)
            covariates = replace(
                covariates, table=table, offsets=offsets_of(rows), first_steps=firsts
            )
        calendar = replace(panel.calendar, unit="clock", timezone=None)
        return replace(
            panel,
            values=panel.values[at],
            observed=panel.observed[at] & (self.reached(steps) == counts),
            offsets=offsets_of(lengths),
            starts=firsts * calendar.stride + panel.starts % calendar.stride,
            calendar=calendar,
            covariates=covariates,
        )

    def windows(
        self, panel: Panel, hidden: np.ndarray, h: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Series whose windows agree, their recounted `hidden`, and the step to read for each.

        The last is (series, windows, h), and counts from 0.
        """
        cutoffs = panel.last_steps[:, None] - hidden
        origins = self.reached(cutoffs)
        targets = self.counts[cutoffs[:, :, None] + np.arange(1, h + 1) - self.first]
        ahead = np.maximum(targets - origins[:, :, None] - 1, 0)
        recounted = self.reached(panel.last_steps)[:, None] - origins
        kinds, kind_of = np.unique(recounted, axis=0, return_inverse=True)
        for kind, own in enumerate(kinds):
            series = np.flatnonzero(kind_of.ravel() == kind)
            yield series, own, ahead[series]
