"""The spellings of one day, one time of day and one offset from UTC."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date

ORDERS = ("dmy", "mdy", "ymd")

# Splits a timestamp. Both Python and Arrow run this pattern.
PARTS = (
    r"(?i)^(?P<day>.*?)(?:(?:[\s,_]+(?:at )?|T)"
    r"(?P<clock>\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\.?)?|\d{1,2}\s*[ap]m"
    r"|\d\d-\d\d-\d\d|\d{1,2}h\d\d)"
    r"\s*(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?)?)?$"
)

# What may follow a time and is no part of it: "2018 [YR2018]", "2024 (p)", or a period's end.
REMARK = r"(\s*\[[^\]]*\]|\s*\([A-Za-z/]+\)|\s*\*+|\s+[per]|\s+(-|–|to)\s+\d+[-./:]\d\d.*)+$"

# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "m", "年", "月", "日"} | {
    name[:length] for name in _WEEKDAYS for length in range(3, len(name) + 1)
}
_MARKS = dict.fromkeys(("q", "qtr", "quarter", "quartal"), "Q")
# The quarters of other languages need a whole year, so that a code such as 12K3 is none.
_MARKS |= dict.fromkeys(("k", "kv", "t", "trim"), "K")
_MARKS |= dict.fromkeys(("w", "wk", "week", "kw"), "W")
_QUARTER = "2Q1|4[QK][12]|Q1[24]|1Q[24]|K14|1K4"
_PERIODS = {"year": "4", "quarter": _QUARTER, "month": "4[12]|[12]4|M[24]|4M"}


def is_count(text: str) -> bool:
    """Whether a text is all digits, and few enough for a 64-bit integer."""
    return text.isdecimal() and len(text) <= 18


def read_day(text: str, order: str) -> date | None:
    """The day, or a period's first day. `order` settles dates such as 01/02/03."""
    tokens = _tokens(text)
    # A word becomes its kind, and a number its count of digits: "15 Jan 2024" is "2M4".
    shape = "".join(map(_kind, tokens))
    numbers = [int(token) for token in tokens if token.isdecimal() and len(token) <= 8]
    month = next((_MONTHS[token] for token in tokens if token in _MONTHS), 0)
    try:
        return _day_of(shape, numbers, month, order)
    except ValueError:
        return None


def read_month(text: str) -> int | None:
    """The number of a month whose name stands alone."""
    tokens = _tokens(text)
    return _MONTHS.get(tokens[0]) if len(tokens) == 1 else None


def are_year_spans(labels: Iterable[str]) -> bool:
    """Whether all labels are like 2019/20 or 2019-2020, and cannot be one month."""
    texts = []
    for label in labels:
        span = re.fullmatch(r"(?:FY ?)?(\d{4})[-/–](\d\d|\d{4})", label)
        if not span or not str(int(span[1]) + 1).endswith(span[2]):
            return False
        texts.append(span[2])
    return len(set(texts)) > 1 or any(int(text) > 12 for text in texts)


def is_weekday(text: str) -> bool:
    return len(text) >= 3 and any(name.startswith(text.lower()) for name in _WEEKDAYS)


def period_of(text: str) -> str | None:
    """The period that a label stands for, if that is a "year", a "quarter" or a "month"."""
    shape = "".join(map(_kind, _tokens(re.sub(REMARK, "", text))))
    return next((name for name, shapes in _PERIODS.items() if re.fullmatch(shapes, shape)), None)


def _tokens(text: str) -> list[str]:
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.lower()))
    return [token for token in re.findall(r"\d+|[^\W\d_]+", plain) if token not in _FILLERS]


def _kind(token: str) -> str:
    if token.isdecimal():
        return str(len(token)) if len(token) < 9 else "?"
    return "M" if token in _MONTHS else _MARKS.get(token, "?")


def _day_of(shape: str, numbers: list[int], month: int, order: str) -> date | None:
    def looks(pattern: str) -> bool:
        return re.fullmatch(pattern, shape) is not None

    if looks("4[12][12]?"):
        return date(*[*numbers, 1][:3])
    if looks("[12][12]4|[12][12]2"):
        if order == "ymd" and shape[0] + shape[2] != "22":
            return None
        parts = dict(zip(order, numbers, strict=True))
        return date(parts["y"] if shape[2] == "4" else _year(parts["y"]), parts["m"], parts["d"])
    if looks("[12]4"):
        return date(numbers[1], numbers[0], 1)
    if looks("6|8"):
        digits = numbers[0] if shape == "8" else numbers[0] * 100 + 1
        return date(digits // 10_000, digits // 100 % 100, digits % 100)
    if looks("M[24]|4M"):
        return date(_year(numbers[0]), month, 1)
    if looks("([12]M|M[12])[24]"):
        return date(_year(numbers[1]), month, numbers[0])
    if looks("4M[12]"):
        return date(numbers[0], month, numbers[1])
    if looks(_QUARTER):
        year, quarter = numbers if shape[0] in "24" else numbers[::-1]
        return date(_year(year), 3 * quarter - 2, 1)
    if looks("4W[12]1?"):
        return date.fromisocalendar(*[*numbers, 1][:3])
    if looks("W[12]4"):
        return date.fromisocalendar(numbers[1], numbers[0], 1)
    return None


def _year(year: int) -> int:
    """Two digits are 1969 to 2068, as in POSIX."""
    return year if year >= 100 else year + (1900 if year >= 69 else 2000)


def read_clock(text: str) -> int | None:
    """Microseconds since midnight. 24:00 is the next midnight."""
    numbers = [*re.findall(r"\d{1,18}", text), "0", "0", "0", "0"]
    hours, minutes, seconds = map(int, numbers[:3])
    if half := re.search("[ap]", text.lower()):
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (half[0] == "p")
    total = (hours * 60 + minutes) * 60 + seconds
    if minutes > 59 or seconds > 59 or total > 86_400:
        return None
    return total * 10**6 + int(numbers[3][:6].ljust(6, "0"))


def read_offset(text: str) -> int | None:
    """Seconds ahead of UTC, or None for a time without a zone."""
    if not text:
        return None
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    seconds = int(digits[:2]) * 3600 + int(digits[2:]) * 60
    return None if seconds >= 86_400 else seconds * (-1 if "-" in text else 1)
