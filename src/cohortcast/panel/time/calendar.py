"""Calendars: the map between timestamps and whole numbers.

A calendar counts time in *ticks* from a fixed origin, and neighbouring points of a series are
`stride` ticks apart. `tick // stride` is a point's *step*: series that share a step are aligned,
even if one dates its weeks on Mondays and another on Fridays.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError

MINUTE = 60_000_000  # Durations are in microseconds.
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
FIRST_MONDAY = 4 * DAY  # 1970-01-05
FIRST_WEEKDAY, LAST_WEEKDAY = 0, 32  # As a `day`: a month's first and last business day.
BARE_YEARS = "year"  # As a `resolution`: years are read and returned as whole numbers.
USUAL_UNIT = pd.date_range("2000", periods=1).unit  # Nanoseconds before pandas 3.


@dataclass(frozen=True)
class Calendar:
    """One frequency, shared by all series of a panel.

    `unit` is what a tick counts: plain integers; months, dated on `day` (31 is the month's end)
    at `time_of_day`; microseconds on the wall clock or elapsed (UTC); or `slots`, the times in a
    week that have data, as for business days. `resolution` is the unit of returned timestamps.
    """

    unit: Literal["integer", "month", "clock", "elapsed", "slot"] = "integer"
    stride: int = 1
    day: int = 1
    time_of_day: int = 0
    slots: tuple[int, ...] = ()
    timezone: str | None = None
    resolution: str = USUAL_UNIT

    def times(self, ticks: np.ndarray) -> pd.Index:
        """The timestamps, or integers, of some ticks."""
        if self.unit == "integer":
            return pd.Index(ticks)
        if self.resolution == BARE_YEARS:
            return pd.Index(ticks // 12 + 1970)
        times = pd.DatetimeIndex(self._microseconds(ticks).view("M8[us]"))
        if self.timezone and self.unit == "elapsed":
            times = times.tz_localize("UTC").tz_convert(self.timezone)
        elif self.timezone:
            times = self._in_zone(times)
        try:
            return times.as_unit(self.resolution)
        except pd.errors.OutOfBoundsDatetime:
            return times

    def ticks(self, times: pd.Index) -> np.ndarray:
        """The ticks of some timestamps, all of which must lie on this calendar."""
        ticks, stray = self.nearest_ticks(times)
        if stray.any():
            raise InputError(
                f"{times[stray][0]} does not lie on the calendar ({self.name}). "
                "Correct or remove that row."
            )
        return ticks

    def nearest_ticks(self, times: pd.Index) -> tuple[np.ndarray, np.ndarray]:
        """A tick for each timestamp, and which of them do not lie on this calendar."""
        none = np.zeros(len(times), dtype=bool)
        if self.resolution == BARE_YEARS and not isinstance(times, pd.DatetimeIndex):
            return (times.to_numpy(np.int64) - 1970) * 12, none
        if (self.unit == "integer") == isinstance(times, pd.DatetimeIndex):
            wanted = "integer steps" if self.unit == "integer" else "dates"
            raise InputError(f"The times must be {wanted}, as in the data that was fitted.")
        if self.unit == "integer":
            return times.to_numpy(np.int64), none
        if self.unit == "elapsed" and times.tz is None:
            times = self._in_zone(times)
        if self.timezone and times.tz is not None:
            times = times.tz_convert("UTC" if self.unit == "elapsed" else self.timezone)
        clock = wall_clock(times)
        ticks = clock
        if self.unit == "month":
            ticks = clock.view("M8[us]").astype("M8[M]").view(np.int64)
        elif self.unit == "slot":
            week, within = np.divmod(clock - FIRST_MONDAY, WEEK)
            ticks = week * len(self.slots) + np.searchsorted(self.slots, within)
        return ticks, self._microseconds(ticks) != clock

    def _in_zone(self, local: pd.DatetimeIndex) -> pd.DatetimeIndex:
        first = np.ones(len(local), dtype=bool)
        return local.tz_localize(self.timezone, ambiguous=first, nonexistent="shift_forward")

    def _microseconds(self, ticks: np.ndarray) -> np.ndarray:
        """Since 1970: in UTC for elapsed time, and otherwise on the wall clock."""
        if self.unit == "month":
            first = ticks.astype("M8[M]").astype("M8[D]").view(np.int64)
            following = (ticks + 1).astype("M8[M]").astype("M8[D]").view(np.int64)
            days = np.clip(first + self.day - 1, first, following - 1).view("M8[D]")
            if self.day in (FIRST_WEEKDAY, LAST_WEEKDAY):
                days = np.busday_offset(days, 0, "backward" if self.day else "forward")
            return days.view(np.int64) * DAY + self.time_of_day
        if self.unit == "slot":
            week, slot = np.divmod(ticks, len(self.slots))
            return FIRST_MONDAY + week * WEEK + np.asarray(self.slots)[slot]
        return np.ascontiguousarray(ticks, dtype=np.int64)

    @property
    def duration(self) -> int | None:
        """Microseconds between neighbouring points, or None for months and integers."""
        if self.unit == "slot":
            return int(np.diff([*self.slots, self.slots[0] + WEEK]).min())
        return self.stride if self.unit in ("clock", "elapsed") else None

    @property
    def seasons(self) -> tuple[int, ...]:
        """The usual cycles in steps, shortest first: (24, 168) for hourly data."""
        cycles: list[float] = []
        if self.unit == "month":
            cycles = [12 / self.stride]
        elif self.unit == "slot":
            cycles = [len(self.slots) / len({slot // DAY for slot in self.slots}), len(self.slots)]
        elif self.duration:
            weekly = self.stride >= WEEK
            cycles = (
                [52 * WEEK / self.stride] if weekly else [DAY / self.stride, WEEK / self.stride]
            )
        return tuple(int(cycle) for cycle in cycles if cycle > 1 and cycle == int(cycle))

    @property
    def season(self) -> int:
        """The shortest cycle in steps, or 1 if there is none."""
        return self.seasons[0] if self.seasons else 1

    @property
    def horizon(self) -> int:
        """The horizon that is usual for this frequency."""
        if self.unit == "month":
            return {1: 18, 3: 8}.get(self.stride, 6)
        return {WEEK: 13, DAY: 14, HOUR: 24}.get(self.duration or 0, 12)

    @property
    def name(self) -> str:
        if self.unit == "month":
            named = {1: "monthly", 3: "quarterly", 12: "yearly"}
            return named.get(self.stride, f"every {self.stride} months")
        if not self.duration:
            return "integer steps" if self.stride == 1 else f"integer steps of {self.stride}"
        name = {WEEK: "weekly", DAY: "daily", HOUR: "hourly"}.get(self.duration)
        name = name or f"every {_spell(self.duration)}"
        if self.unit == "slot":
            return f"{name}, {len({slot // DAY for slot in self.slots})} days a week"
        return name


def wall_clock(times: pd.DatetimeIndex) -> np.ndarray:
    """Microseconds since 1970 as the local clock shows them."""
    return times.tz_localize(None).as_unit("us").asi8


def spell_time(time: object) -> str:
    return str(time).removesuffix(" 00:00:00")


def _spell(duration: int) -> str:
    units = {"weeks": WEEK, "days": DAY, "hours": HOUR, "minutes": MINUTE}
    for name, size in units.items():
        if duration % size == 0:
            return name[:-1] if duration == size else f"{duration // size} {name}"
    return "second" if duration == 10**6 else f"{duration / 1e6:g} seconds"
