"""Numbers that stand for dates: 20240315, 2024031509, Unix times and a spreadsheet's days."""

import re

import numpy as np
import pandas as pd

from cohortcast.panel.time.dates import usual_unit
from cohortcast.panel.time.spellings import read_day

_PATTERNS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# These also fit many counts of steps, so the column's name must speak for them.
_NAMED_PATTERNS = {6: "%y%m%d", 7: "%Y%j"}
_SPREADSHEET_DAYS = (20_000, 60_000)


def coded_dates(times: pd.Index, column: str) -> pd.Index:
    """The dates that these whole numbers stand for in a column of this name, or the numbers."""
    if times.dtype.kind != "i" or times.empty:
        return times
    for decode in (_numbered_periods, _digits, _unix_times, _spreadsheet_days):
        if (dates := decode(times.to_numpy(), column.lower())) is not None:
            return usual_unit(dates)
    return times


def _numbered_periods(numbers: np.ndarray, column: str) -> pd.Index | None:
    """202411 as a week, and 20241 as a quarter."""
    for word, mark, size in (("week", "w", 100), ("quarter", "q", 10)):
        if word in column and 1800 * size < numbers.min() and numbers.max() < 2201 * size:
            days = [read_day(f"{n // size}{mark}{n % size}", "ymd") for n in numbers]
            return pd.DatetimeIndex(np.array(days, dtype="M8[us]")) if all(days) else None
    return None


def _digits(numbers: np.ndarray, column: str) -> pd.Index | None:
    width = len(str(numbers.max()))
    if numbers.min() < 10 ** (width - 1):
        return None
    # Ten digits that begin with 18 are a Unix time of our day.
    earliest, named = 1800 if width < 10 else 1900, re.search("date|datum|day", column)
    for pattern in filter(None, (_PATTERNS.get(width), named and _NAMED_PATTERNS.get(width))):
        # The hour 24 is the next midnight.
        unit = 10 ** max(width - 10, 0)
        late = (numbers % (100 * unit) == 24 * unit) & (width >= 10)
        texts = pd.Index(numbers - late * 24 * unit).astype(str)
        if _by_pattern(texts[:20], pattern, earliest) is not None:
            dates = _by_pattern(texts, pattern, earliest)
            if dates is not None:
                return dates + pd.to_timedelta(late.astype(int), unit="D")
    return None


def _by_pattern(texts: pd.Index, pattern: str, earliest: int) -> pd.Index | None:
    dates = pd.to_datetime(texts, format=pattern, errors="coerce")
    fits = not dates.hasnans and earliest <= dates.year.min() and dates.year.max() <= 2200
    return dates if fits and (dates.strftime(pattern) == texts).all() else None


def _unix_times(numbers: np.ndarray, column: str) -> pd.Index | None:
    low, high = numbers.min(), numbers.max()
    for unit, second in (("s", 1), ("ms", 10**3), ("us", 10**6), ("ns", 10**9)):
        if 3e8 * second < low < high < 4e9 * second:
            even = not ((numbers - low) % (10 * second)).any()
            if even or re.search("date|stamp|epoch|unix", column):
                return pd.to_datetime(numbers, unit=unit)
    return None


def _spreadsheet_days(numbers: np.ndarray, column: str) -> pd.Index | None:
    if not _SPREADSHEET_DAYS[0] < numbers.min() <= numbers.max() < _SPREADSHEET_DAYS[1]:
        return None
    dates = pd.to_datetime(numbers, unit="D", origin="1899-12-30")
    named = re.search("date|datum|day|week|month|quarter|year|period", column)
    monthly = dates.nunique() > 2 and (dates.is_month_start.all() or dates.is_month_end.all())
    return dates if named or monthly else None


def spreadsheet_times(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Days since 1899 with a fraction for the time of day, which no count of steps has."""
    if not re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", str(labels[0])):
        return None
    days = pd.to_numeric(labels.astype(str).str.replace(",", "."), errors="coerce")
    low, high = _SPREADSHEET_DAYS
    if not ((days > low) & (days < high)).all() or (days % 1 == 0).all():
        return None
    times = pd.to_datetime(days, unit="D", origin="1899-12-30")
    # Five decimals of a day, which spreadsheets often keep, are almost a second.
    minutes = times.round("min")
    near = (abs(times - minutes) < pd.Timedelta("1s")).all()
    return usual_unit(minutes if near else times.round("s"))
