"""Cuts a data set into a sample, a validation period and the test periods that follow it."""

from dataclasses import dataclass, replace

import numpy as np

from cohortcast import InputError
from cohortcast._runtime.errors import warn
from cohortcast.datasets import Dataset, Protocol
from cohortcast.evaluate.scoring import naive_errors
from cohortcast.panel.panel import Panel

from .settings import FEWEST_SERIES, Design

_LONGEST_PERIOD = 168
_FEWEST_POINTS = 4
# A later end is worth the loss of a few series.
_SHARE_AT_END = 0.9


@dataclass(frozen=True)
class Periods:
    """Period 0 validates, and periods 1 to `origins` test. Each is one backtest of `protocol`.

    They follow one another without overlap, and the last ends with the panel.
    """

    protocol: Protocol
    origins: int
    history: int | None

    def through(self, panel: Panel, period: int) -> Panel:
        """The period, and what a model may learn from before it."""
        span = self.protocol.held_out
        known = panel.drop_last((self.origins - period) * span)
        return known.keep_last(self.history + span) if self.history else known

    def before(self, panel: Panel, period: int) -> Panel:
        return self.through(panel, period).drop_last(self.protocol.held_out)


def prepare(data: Dataset, design: Design, seed: int) -> tuple[Dataset, Periods]:
    """A sample of series that all end on the same date, and its periods."""
    periods = Periods(_protocol(data, design), design.origins, design.history)
    h, span = periods.protocol.h, periods.protocol.held_out
    # Room for a shift is always kept, so that a shifted run draws from the same series.
    needed = (design.origins + 1) * span + max(design.shift, 1) * h + max(h, _FEWEST_POINTS)
    panel = data.panel.without_covariates()
    panel = _cut_by_date(_ending_together(panel) if _is_undated(data) else panel, needed)
    if len(panel) >= FEWEST_SERIES:
        panel = panel.drop_last(design.shift * h)
        scales = naive_errors(periods.before(panel, 0), periods.protocol.season)
        panel = panel.take(scales > 0)  # MASE divides by these.
    if len(panel) < FEWEST_SERIES:
        raise InputError(
            f"{data.name} has {len(panel)} series that vary and share {needed} steps, and cohorts "
            f"need {FEWEST_SERIES}. Use more series, fewer origins or a shorter horizon."
        )
    panel = _sample(panel, periods.before(panel, 0).lengths.mean(), design, seed)
    whole = panel.values.size == data.panel.values.size and not design.history
    return replace(data, panel=panel, complete=data.complete and whole, attributes=None), periods


def _protocol(data: Dataset, design: Design) -> Protocol:
    """The data set's own, cut so that all periods and a shift take half of a typical series."""
    own = data.protocol or Protocol(data.panel.calendar.horizon)
    room = max(1, int(np.median(data.panel.lengths)) // (2 * (design.origins + 2)))
    if own.h > room:
        warn(
            f"{data.name} is forecast {room} steps ahead, not {own.h}, as its series are too short "
            f"for a validation period and {design.origins} test periods of that length."
        )
    h = min(own.h, room)
    windows = max(1, min(own.n_windows, min(room, _LONGEST_PERIOD) // h))
    return Protocol(h, windows, season=own.season)


def _is_undated(data: Dataset) -> bool:
    """Whether the series' first steps are equal only because nobody knows their dates."""
    nominal = data.panel.calendar.unit == "integer" or "dates are nominal" in data.note
    return nominal and not np.ptp(data.panel.starts)


def _ending_together(panel: Panel) -> Panel:
    later = panel.last_steps.max() - panel.last_steps
    return replace(panel, starts=panel.starts + later * panel.calendar.stride)


def _cut_by_date(panel: Panel, needed: int) -> Panel:
    """The series that cover the `needed` steps up to one late date, with nothing after it."""
    earliest, last = panel.first_steps + needed - 1, panel.last_steps
    long_enough, ends = earliest <= last, np.unique(last)
    begun = np.searchsorted(np.sort(earliest[long_enough]), ends, side="right")
    covering = begun - np.searchsorted(np.sort(last[long_enough]), ends)
    end = ends[covering >= _SHARE_AT_END * covering.max()][-1]
    panel = panel.take((earliest <= end) & (end <= last))
    return panel.drop_last(panel.last_steps - end)


def _sample(panel: Panel, length: float, design: Design, seed: int) -> Panel:
    count = min(len(panel), design.series or len(panel))
    if design.points:
        count = min(count, max(FEWEST_SERIES, int(design.points / length)))
    return panel.take(np.sort(np.random.default_rng(seed).permutation(len(panel))[:count]))
