"""One request for forecasts: the history as members read it, and what to do with their answer."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cohortcast.covariates.effects import Cleared, Effects
from cohortcast.linear.jit import frozen
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY

Change = Callable[[np.ndarray], np.ndarray]


class Finding(NamedTuple):
    """What one rule did: to which series, from which calendar step, and what stood there."""

    rule: str
    series: np.ndarray
    steps: np.ndarray
    values: np.ndarray
    used: np.ndarray


@dataclass
class Sheet:
    """The checks change `panel`, and leave what must follow for its (series, windows, h) forecasts.

    A member's forecast is held within `limits`. The blend passes through `corrections`, gets back
    what was taken out of the history by `factors` and `shifts`, and ends with `finishes`.
    `tamed` is the history with only its outliers replaced.
    """

    given: Panel
    hidden: np.ndarray
    h: int
    seasons: tuple[int, ...]
    median: bool
    effects: Effects | None = None

    limits: tuple[np.ndarray, np.ndarray] | None = None
    corrections: list[Change] = field(default_factory=list)
    finishes: list[Change] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    cleared: Cleared | None = None

    def __post_init__(self) -> None:
        self.panel = self.tamed = self.given
        self.factors = np.ones((len(self.given), len(self.hidden), self.h))
        self.shifts = np.zeros_like(self.factors)

    @cached_property
    def per_day(self) -> int:
        """Steps in a day, or 0 if the calendar has no whole days and weeks."""
        calendar = self.given.calendar
        if not calendar.duration or calendar.duration > DAY or not calendar.seasons:
            return 0
        if calendar.unit == "slot":
            per_day = np.bincount(np.array(calendar.slots) // DAY)
            return int(per_day.max()) if np.ptp(per_day[per_day > 0]) == 0 else 0
        return DAY // calendar.stride if DAY % calendar.stride == 0 else 0

    @property
    def year(self) -> int:
        """Steps in a year of whole weeks, or the longest season where there are no days."""
        return 52 * self.seasons[-1] if self.per_day else self.seasons[-1]

    @property
    def stops(self) -> np.ndarray:
        """Where each series' first window begins."""
        return self.panel.offsets[1:] - self.hidden.max()

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The values, offsets and hidden counts, as the kernels take them."""
        indices = frozen(self.panel.offsets, np.int64), frozen(self.hidden, np.int64)
        return frozen(self.panel.values, np.float64), *indices

    @cached_property
    def plain(self) -> Panel:
        """What most members read, once the checks are done."""
        return self.panel.without_covariates()

    def restate(self, values: np.ndarray) -> None:
        self.panel = replace(self.panel, values=values)

    def put_back(self, factors: np.ndarray, shifts: np.ndarray) -> None:
        """Undo, in the forecasts, the latest change to the history."""
        self.shifts, self.factors = self.shifts + self.factors * shifts, self.factors * factors

    def note(self, rule: str, at: np.ndarray, used: np.ndarray) -> None:
        """Record a change to the history, at these points."""
        panel = self.given
        series = np.searchsorted(panel.offsets, at, side="right") - 1
        steps = panel.first_steps[series] + at - panel.offsets[series]
        self.findings.append(Finding(rule, series, steps, panel.values[at], used))

    def note_forecasts(
        self, rule: str, before: np.ndarray, after: np.ndarray, least: np.ndarray | float = 0.0
    ) -> None:
        """Record each series' largest change in the last window, if it is over `least`."""
        gaps = np.abs(before - after)[:, -1]
        series = np.flatnonzero(gaps.max(axis=1) > least)
        at = series, -1, gaps.argmax(axis=1)[series]
        steps = self.given.last_steps[series] - self.hidden[-1] + 1 + at[2]
        values = (own[at] * self.factors[at] + self.shifts[at] for own in (before, after))
        self.findings.append(Finding(rule, series, steps, *values))

    def limited(self, forecasts: np.ndarray) -> np.ndarray:
        return forecasts if self.limits is None else np.clip(forecasts, *self.limits)

    def corrected(self, points: np.ndarray) -> np.ndarray:
        for correct in self.corrections:
            points = correct(points)
        return points

    def finished(self, points: np.ndarray) -> np.ndarray:
        points = points * self.factors + self.shifts
        for finish in self.finishes:
            points = finish(points)
        return points
