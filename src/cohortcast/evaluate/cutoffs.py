"""Splits a panel for a backtest: at each series' own end, or at dates that all series share."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, name_some, warn
from cohortcast._runtime.messages import Message
from cohortcast.datasets.protocol import Protocol
from cohortcast.panel.gaps import fill_gaps
from cohortcast.panel.panel import Panel, offsets_of, ranges
from cohortcast.panel.time.calendar import spell_time


def testable(panel: Panel, protocol: Protocol) -> Panel:
    """The series that the backtest forecasts, each ending where the last window does.

    By date, those are the series that run at the first cutoff. One that ends within the windows is
    extended with gaps, which are not scored.
    """
    if protocol.is_dated:
        cutoff = _first_cutoff(panel, protocol)
        begun, end = panel.first_steps <= cutoff, cutoff + protocol.held_out
        running = begun & (panel.last_steps >= cutoff)
        if not (running & (panel.last_steps > cutoff)).any():
            raise InputError(
                f"No series has points both up to and after the first cutoff, "
                f"{_spelled(panel, cutoff)}. Use another cutoff, or fewer or shorter windows."
            )
        _warn_of_late(panel.ids[~begun & (panel.first_steps <= end)])
        return _extended(_up_to(panel.take(running), end), end)
    kept = panel.lengths > protocol.held_out
    if not kept.any():
        raise InputError(
            f"The backtest holds out {protocol.held_out:,} points, but the longest series has "
            f"{panel.lengths.max():,}. Use a shorter horizon or fewer windows."
        )
    _warn_of_late(panel.ids[~kept])
    return panel.take(kept)


def training_part(panel: Panel, protocol: Protocol, window: int = 0) -> Panel:
    """What may be learned from before a window. By date, that includes series that have ended."""
    hidden = int(protocol.hidden[window])
    if protocol.is_dated:
        return _up_to(panel, _first_cutoff(panel, protocol) + protocol.held_out - hidden)
    return panel.take(panel.lengths > protocol.held_out).drop_last(hidden)


def shares_calendar(panel: Panel) -> bool:
    """Whether one step is one moment in all series. Not so if each counts from its own start."""
    return panel.calendar.unit != "integer" or panel.is_aligned or np.ptp(panel.first_steps) > 0


def warn_of_leak(tested: Panel) -> None:
    """For a model that learns across series, where each is cut at its own end."""
    early = tested.last_steps < tested.last_steps.max()
    if early.any() and shares_calendar(tested):
        warn(
            Message(
                "{:,} of {:,} series end before the others: {}. Their backtest can use what the "
                "others did after its cutoff, and may look too good. To cut all series at the same "
                "dates, give {by_date:True}; if the series are unrelated, {by_date:False}.",
                int(early.sum()),
                len(tested),
                name_some(tested.ids[early]),
            )
        )


def _warn_of_late(ids: np.ndarray) -> None:
    if len(ids):
        warn(
            f"Left {len(ids):,} series out of the backtest, as they have no point before its "
            f"first window: {name_some(ids)}."
        )


def _first_cutoff(panel: Panel, protocol: Protocol) -> int:
    """The last step that the first window knows."""
    first, last = int(panel.first_steps.min()), int(panel.last_steps.max())
    if protocol.cutoff is None:
        return last - protocol.held_out
    times = _times(panel, np.arange(first, last + 1))
    cutoff = first + int((times <= _as_time(protocol.cutoff, times)).sum()) - 1
    if not first <= cutoff < last - (protocol.held_out - protocol.h):
        raise InputError(
            f"The data runs from {spell_time(times[0])} to {spell_time(times[-1])}, which leaves a "
            f"window from the cutoff {protocol.cutoff} on with no history or nothing to forecast. "
            "Move the cutoff, or use fewer windows."
        )
    return cutoff


def _as_time(cutoff: object, times: pd.Index) -> pd.Timestamp | int:
    with suppress(ValueError, OverflowError):
        if not isinstance(times, pd.DatetimeIndex):
            return int(str(cutoff))
        if not pd.isna(time := pd.to_datetime(str(cutoff), format="ISO8601")):
            if time.tz is None:
                return time.tz_localize(times.tz, ambiguous=True, nonexistent="shift_forward")
            return time.tz_localize(None) if times.tz is None else time
    raise InputError(f"Cannot read the cutoff {cutoff!r}. Write it as in {spell_time(times[-1])}.")


def _times(panel: Panel, steps: np.ndarray) -> pd.Index:
    stride = panel.calendar.stride
    return panel.calendar.times(steps * stride + (panel.starts % stride).max())


def _spelled(panel: Panel, step: int) -> str:
    if step < panel.first_steps.min():
        return "which lies before the data"
    return spell_time(_times(panel, np.array([step]))[0])


def _up_to(panel: Panel, step: int) -> Panel:
    return panel.drop_last(np.maximum(panel.last_steps - step, 0))


def _extended(panel: Panel, step: int) -> Panel:
    lengths = step + 1 - panel.first_steps
    if np.array_equal(lengths, panel.lengths):
        return panel
    offsets = offsets_of(lengths)
    values, observed = np.full(offsets[-1], np.nan), np.zeros(offsets[-1], dtype=bool)
    own = ranges(offsets[:-1], panel.lengths)
    values[own], observed[own] = panel.values, panel.observed
    fill_gaps(values, offsets, panel.missing, panel.calendar.season)
    return replace(panel, values=values, observed=observed, offsets=offsets)
