"""Which part of a time a column or a header holds, and which parts make a whole time."""

import re
from collections.abc import Sequence

import numpy as np

from cohortcast.panel.io.reading.cells import bare, is_year
from cohortcast.panel.io.reading.grouping import distinct_rows
from cohortcast.panel.io.reading.names import is_summary, part_named, plain, suggests_time
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.time.calendar import DAY, HOUR, MINUTE
from cohortcast.panel.time.spellings import is_count, period_of, read_clock, read_month

# The parts that make a day, finest first, and those that may follow one.
_DAYS = (
    ("date",),
    ("year", "month", "day"),
    ("year", "yearday"),
    ("year", "month"),
    ("year", "quarter"),
    ("year", "week"),
)
CLOCK_PARTS = {"clock": 0, "minute": MINUTE, "second": 10**6}
_LARGEST = {
    "quarter": 4,
    "month": 12,
    "week": 53,
    "day": 31,
    "yearday": 366,
    "minute": 59,
    "second": 59,
}
_CLOCK = (
    r"(?i)T?(\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?|\d\d\.\d\d\.00|\d\d? ?[ap]m|\d\d? ?h ?\d\d)"
    r"(?: ?(?:h|Uhr|Z))?(?: ?[-–] ?[\d:h]+)?"
)
# Labels such as Q1 may as well be ids, unless at least this many of them stand together.
_CODES = {
    "quarter": (r"(?i)(?:q|qtr|quarter)[ _]?0?[1-4]|[1-4](?:st|nd|rd|th)? ?(?:q|qtr|quarter)", 4),
    "month": (r"(?i)(?:m|month)[ _]?(?:0?[1-9]|1[0-2])|\d\d?[月월]", 12),
    "week": (r"(?i)(?:w|wk|week|kw)[ _]?[0-5]?\d", 52),
    "day": (r"(?i)day[ _]?[0-3]?\d", 31),
    "clock": (r"(?i)(?:h|he|hr|hour)[ _]?[0-2]?\d|[0-2]?\d ?h", 24),
}
_SLOTS = (48, 96, 144, 288)


def part_of_labels(labels: Sequence[str], named: bool = False) -> str | None:
    """The part that all these distinct labels spell. `named` says that they are known as times."""
    if not labels or len(labels) > 1_500:
        return None
    if all(re.fullmatch(_CLOCK, label) for label in labels):
        return "clock"
    # A slip among the months is reported, not taken for an id.
    months = sum(read_month(label) is not None for label in labels[:40])
    if months == len(labels) or (months >= 8 and months >= 0.7 * len(labels)):
        return "month" if named or len(labels) >= 4 else None
    for part, (pattern, whole) in _CODES.items():
        spelt = named or all(re.search("(?i)quarter|qtr|month|week|hour", own) for own in labels)
        if all(re.fullmatch(pattern, own) for own in labels) and (spelt or len(labels) >= whole):
            return part
    return None


def part_in(table: Table, column: int) -> str | None:
    """The part of a time that a column holds, by its cells and its name."""
    kind, name = table.kind(column), table.names[column]
    named, named_as_time = part_named(name), suggests_time(name)
    if plain(name) == "mm" and column and part_named(table.names[column - 1]) == "clock":
        named = "minute"
    if kind in ("date", "empty"):
        return "date" if kind == "date" else None
    if not (named or named_as_time or any(part_of_labels([c], True) for c in table.sample(column))):
        return None
    if len(table.keys(column).labels) > 90_000:
        return None
    labels = [label for label in labels_of(table, column) if not is_summary(label)]
    if kind == "text" and named != "year":
        return part_of_labels(labels, named_as_time or bool(named)) or (
            named if named == "clock" else None
        )
    if named == "year":
        return named if name.lower() == "year" or all(map(is_year, labels)) else None
    if not labels or not all(map(is_count, labels)):
        return None
    largest = max(map(int, labels))
    if named in _LARGEST:
        named = "yearday" if named == "day" and largest > 31 else named
        return named if largest <= _LARGEST[named] else None
    is_clock = named == "clock" or (len(labels) > 3 and largest >= 23)
    return "clock" if is_clock and not np.isnan(clock_of(labels)).all() else None


def labels_of(table: Table, column: int) -> list[str]:
    return [
        re.sub(r"(?<=^\d)\.0$|(?<=^\d\d)\.0$|(?<=\d{3})\.0$", "", bare(str(label)))
        for label in table.keys(column).labels
    ]


def parts_in(table: Table, columns: Sequence[int]) -> dict[str, int]:
    """The first of these columns for each part. Beside months, years need no name."""
    found = {part: at for at in reversed(columns[:40]) if (part := part_in(table, at))}
    if "year" not in found and "date" not in found:
        years = [at for at in columns[:3] if _holds_years(table, at)]
        return found | {"year": years[0]} if years else found
    return found


def _holds_years(table: Table, column: int) -> bool:
    if table.kind(column) != "number" or not any(map(is_year, table.sample(column))):
        return False
    labels = [label for label in labels_of(table, column) if not is_summary(label)]
    years = sorted(map(int, labels)) if all(map(is_year, labels)) else []
    return bool(years) and years[-1] - years[0] < 1.2 * len(years)


def whole_time(table: Table, parts: dict[str, int]) -> list[int]:
    """The columns of those parts that make one time, or none."""
    days = [[parts[part] for part in own] for own in _DAYS if parts.keys() >= set(own)]
    if not days:
        return []
    time = days[0]
    if "week" in parts and time[-1] in (parts.get("month"), parts.get("quarter")):
        by_week = [parts["year"], parts["week"]]
        return by_week if distinct_rows(table, by_week) > 2 * distinct_rows(table, time) else time
    if "date" in parts and "day" in parts and _tells_apart(table, time, parts["day"]):
        time = [*time, parts["day"]] if _are_months(table, time[0]) else time
    if "clock" not in parts or time[-1] in (
        parts.get("month"),
        parts.get("quarter"),
        parts.get("week"),
    ):
        return time
    if any(re.search(r"\d:\d\d", cell.removesuffix("00:00:00")) for cell in table.sample(time[0])):
        return time
    clock = parts["clock"]
    # A clock time beside each day may also be a fact of that day, as its sunrise is.
    named = table.kind(clock) == "text" and suggests_time(table.names[clock])
    sure = named or table.names[clock].lower() == "hour"
    sure |= table.kind(clock) == "text" and distinct_rows(table, [clock]) == 1
    if not sure and not _tells_apart(table, time, clock):
        return time
    time = [*time, clock]
    for part in ("minute", "second"):
        if parts.get(part) == time[-1] + 1 and _tells_apart(table, time, parts[part]):
            time.append(parts[part])
    return time


def _are_months(table: Table, column: int) -> bool:
    return all(period_of(cell) == "month" for cell in table.sample(column))


def _tells_apart(table: Table, time: list[int], column: int) -> bool:
    return distinct_rows(table, [*time, column]) > 1.1 * distinct_rows(table, time)


def clock_of(labels: Sequence[str]) -> np.ndarray:
    """Microseconds since midnight, or NaN: of clock times, hours, 0930, or the day's nth slot."""
    if not all(map(str.isdecimal, labels)):
        return np.array([_clock_time(label) for label in labels], dtype=float)
    numbers = np.array([float(label) for label in labels])
    if (largest := numbers.max()) <= 25:
        return np.where(numbers <= 24, numbers * HOUR, np.nan)
    if largest in _SLOTS and numbers.min() == 1 and len(labels) > 0.9 * largest:
        return (numbers - 1) * (DAY // largest)
    hours, rest = np.divmod(numbers * (100 if largest <= 2400 else 1), 10_000)
    valid = (
        largest >= 100
        and (rest // 100 < 60).all()
        and (rest % 100 < 60).all()
        and hours.max() <= 24
    )
    return (hours * HOUR + rest // 100 * MINUTE + rest % 100 * 10**6) + (0 if valid else np.nan)


def _clock_time(label: str) -> int | None:
    if match := re.fullmatch(_CLOCK, label):
        return read_clock(match[1])
    hour = re.fullmatch(r"[^\W\d]*[ _]?(\d\d?)(?: ?h| ?[-–] ?\d\d?)?", label)
    return read_clock(hour[1]) if hour else None
