"""Reads times as people spell them. Each distinct day, hour and offset is parsed once."""

import re
from collections.abc import Callable
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.messages import Message
from cohortcast.panel.time.calendar import DAY, USUAL_UNIT
from cohortcast.panel.time.spellings import (
    ORDERS,
    PARTS,
    REMARK,
    are_year_spans,
    is_count,
    read_clock,
    read_day,
    read_offset,
)
from cohortcast.panel.time.zones import with_offsets

_EPOCH = date(1970, 1, 1).toordinal()
_WHOLE = r"^[+-]?\d{1,18}(\.0*)?$"
_NUMBERED = re.compile(r"([^\W\d]+[ _.-]?)(\d{1,9})")
_UNREADABLE = Message("is not a date. Correct it, or give its pattern with {date_format}")


class BadLabel(InputError):
    """Says which of the distinct labels is at fault, so that a reader can name its row."""

    def __init__(self, labels: Any, index: int | np.integer, problem: str) -> None:
        super().__init__(Message("{!r} {}.", str(labels[int(index)]), problem))
        self.index = int(index)


def as_times(
    labels: pd.Index, day_first: bool | None = None, date_format: str | None = None
) -> pd.Index:
    """Distinct labels of any type as dates or whole numbers, in the same order."""
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    if labels.dtype.kind == "M":
        return pd.DatetimeIndex(labels)
    if date_format:
        return _by_format(labels.astype(str), date_format)
    if labels.dtype.kind in "iuf":
        if (broken := np.asarray((labels % 1 != 0) | (abs(labels) > 2**62))).any():
            raise BadLabel(labels, broken.argmax(), "is not a date or a whole number. Correct it")
        return pd.Index(labels.to_numpy(np.int64))
    texts = pc.utf8_trim_whitespace(pa.array([str(label) for label in labels], pa.string()))
    texts = pc.replace_substring_regex(texts, REMARK, "")
    if are_year_spans(map(str, texts)):
        texts = pc.replace_substring_regex(texts, r"^\D*(\d{4}).*", r"\1")
    if pc.all(pc.match_substring_regex(texts, _WHOLE)).as_py():
        digits = pc.replace_substring_regex(texts, r"^\+|\.0*$", "")
        return pd.Index(digits.cast(pa.int64()).to_numpy())
    try:
        return usual_unit(pd.DatetimeIndex(texts.cast(pa.timestamp("us")).to_numpy()))
    except pa.ArrowInvalid:
        steps = numbered_steps(texts.to_pylist())
        return usual_unit(_by_spelling(texts, day_first)) if steps is None else steps


def numbered_steps(texts: list[str]) -> pd.Index | None:
    """The numbers of labels such as d_1, d_2, … that share one prefix."""
    first = _NUMBERED.fullmatch(texts[0])
    if not first or is_date(texts[0]):
        return None
    numbers = [text.removeprefix(first[1]) if text.startswith(first[1]) else "" for text in texts]
    return pd.Index(map(int, numbers)) if all(map(is_count, numbers)) else None


def is_date(text: str) -> bool:
    """Whether a cell spells a date. A plain number does not."""
    text = re.sub(REMARK, "", text) if len(text) < 60 else ""
    parts = re.match(PARTS, text)
    if not parts or re.fullmatch(r"[-+]?\d*([.,]\d*)?", text):
        return False
    return any(read_day(parts["day"], order) for order in ORDERS)


def usual_unit(times: pd.Index) -> pd.Index:
    """The unit that pandas gives to dates, if the years allow, whatever the file stored."""
    try:
        return times.as_unit(USUAL_UNIT) if isinstance(times, pd.DatetimeIndex) else times
    except pd.errors.OutOfBoundsDatetime:
        return times


def _by_format(labels: pd.Index, pattern: str) -> pd.Index:
    times = []
    for index, label in enumerate(labels):
        try:
            times.append(datetime.strptime(label.strip(), pattern))
        except (ValueError, re.error) as error:
            problem = Message("does not match {date_format:{}}. Correct one of them", pattern)
            raise BadLabel(labels, index, problem) from error
    return as_times(pd.Index([time.isoformat() for time in times]))


def _by_spelling(texts: pa.Array, day_first: bool | None) -> pd.DatetimeIndex:
    parts = pc.extract_regex(texts, PARTS)
    if parts.null_count:
        raise BadLabel(texts, pc.index(parts.is_null(), True).as_py(), _UNREADABLE)

    def each(part: str, read: Callable[[str], float | None]) -> np.ndarray:
        distinct = parts.field(part).dictionary_encode()
        numbers = np.array([read(text) for text in distinct.dictionary.to_pylist()], dtype=float)
        return numbers[distinct.indices.to_numpy()]

    def days_in(order: str) -> np.ndarray:
        return each("day", lambda text: _day_number(read_day(text, order)))

    orders = ORDERS if day_first is None else ["dmy" if day_first else "mdy"]
    days = _choose_order(texts, {order: days_in(order) for order in orders})
    clock, offsets = each("clock", read_clock), each("zone", read_offset)
    if np.isnan(clock).any():
        raise BadLabel(texts, np.isnan(clock).argmax(), "has no valid time of day. Correct it")
    local = pd.DatetimeIndex((days.astype(np.int64) * DAY + clock.astype(np.int64)).view("M8[us]"))
    if np.isnan(offsets).all():
        return local
    if np.isnan(offsets).any():
        problem = "has no offset from UTC, though other times do. Write them all one way"
        raise BadLabel(texts, np.isnan(offsets).argmax(), problem)
    return with_offsets(local, offsets)


def _day_number(day: date | None) -> int | None:
    return day.toordinal() - _EPOCH if day else None


def _choose_order(texts: pa.Array, readings: dict[str, np.ndarray]) -> np.ndarray:
    """The days, in the one order of day, month and year that the whole column allows."""
    valid = {order: days for order, days in readings.items() if not np.isnan(days).any()}
    if not valid:
        failed = np.isnan(list(readings.values()))
        if failed.all(axis=0).any():
            raise BadLabel(texts, failed.all(axis=0).argmax(), _UNREADABLE)
        problem = "has its day and month in another order than the other dates. Correct it"
        raise BadLabel(texts, failed[failed.sum(axis=1).argmin()].argmax(), problem)
    first, *others = valid.values()
    if all(np.array_equal(first, other) for other in others):
        return first
    # 01/02/2024, 01/03/2024, … 01/01/2025 are months, or else twelve days in each January.
    jumps = {order: _unevenness(days) for order, days in valid.items()}
    even = [order for order in valid if jumps[order] < 3 * min(jumps.values())]
    if len(even) > 1 and "ymd" in even and jumps["ymd"] > 1.2:
        even.remove("ymd")
    if len(even) == 1 and (len(np.unique(first)) > 12 or len(valid.keys() - {"ymd"}) == 1):
        return valid[even[0]]
    if "dmy" in even and re.match(r"\d+\.\d+\.", str(texts[0])):
        return valid["dmy"]
    ambiguous = np.ptp(list(valid.values()), axis=0) > 0
    remedy = Message("{day_first:True} or {day_first:False}") + (
        Message(", or give {date_format}") if "ymd" in even else ""
    )
    raise BadLabel(
        texts,
        ambiguous.argmax(),
        "can be read as more than one date, and no other row settles it. Add " + remedy,
    )


def _unevenness(days: np.ndarray) -> float:
    gaps = np.diff(np.unique(days))
    return float(gaps.max() / gaps.min()) if gaps.size else 1.0
