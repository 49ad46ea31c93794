"""Reads numbers as people write them: 1.234,5 and 1 234.5, (12), 12-, $12, 12 %."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cohortcast._runtime.errors import warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.io.reading.chunks import cast_column
from cohortcast.panel.time.dates import BadLabel

_GAP = (
    r"^(?:|n[./]?[ad]\.?|#?n/a|#na|<na>|-?nan|null|none|nil|\\n|[-–—.…*?]+|:\s*@?[a-z]{0,3}"
    r"|#[a-z/0]+[!?]|\[[a-z]\]|<\s*\d[\d.,]*%?)$"
)
# What statistics offices write after a number. An m or a k would be a unit.
_FLAG = r"(?:\s+[bcdefiprsuzPER]{1,3}|\s*\([bcdefiprsuzBEPRS]{1,3}\)|\s*\[[^\]]*\]|\s*[*†‡]+)+$"
_SPACES = " \u00a0\u202f\u2009"
_UNIT_SYMBOLS = f"[{_SPACES}]*(?:R\\$|US\\$|[$€£¥₹₩₽%]|EUR|USD|GBP|CHF)[{_SPACES}]*"


def _pattern(decimal: str, thousands: str) -> str:
    mark = f"[{thousands}{_SPACES}'’]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{mark}\d{{2,3}})*{mark}\d{{3}})"
    return rf"^[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?$"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBER = re.compile("|".join(_PATTERNS.values()))
_INFINITE = r"^[-+]?(?:inf|infinity|∞)$"


def is_gap(text: str) -> bool:
    return re.match(_GAP, text.lower()) is not None


def is_number(text: str) -> bool:
    if len(text) > 100:
        return False
    bare = (
        re.sub(_UNIT_SYMBOLS, "", re.sub(_FLAG, "", text))
        .strip("()")
        .replace("−", "-")
        .removesuffix("-")
        .lower()
    )
    return bool(_NUMBER.match(bare) or re.match(_INFINITE, bare))


def to_numbers(
    columns: Sequence[pa.ChunkedArray],
    decimal: str | None,
    delimiter: str,
    gaps: Sequence[str] = (),
) -> np.ndarray:
    """The columns end to end, NaN where empty or one of `gaps`. They share one decimal mark."""
    numbers = _read(columns, decimal, delimiter, gaps)
    for text in gaps:
        if re.fullmatch(r"[-+]?\d+([.,]\d+)?", text):
            marker = float(text.replace(",", "."))
            numbers[(numbers == marker) | (numbers == float(np.float32(marker)))] = np.nan
    return numbers


def _read(
    columns: Sequence[pa.ChunkedArray], decimal: str | None, delimiter: str, gaps: Sequence[str]
) -> np.ndarray:
    if len({column.type for column in columns}) > 1:
        columns = [column.cast(_common_type(columns), safe=False) for column in columns]
    cells = pa.chunked_array(
        [part for column in columns for part in column.chunks], columns[0].type
    )
    is_text = pa.types.is_string(cells.type)
    if not is_text or decimal == "." or (decimal is None and _plainly_points(cells, delimiter)):
        try:
            return cast_column(cells, np.dtype(np.float64))
        except pa.ArrowInvalid:
            pass
    distinct = pc.unique(cells).drop_null()
    places = pc.index_in(cells, distinct).fill_null(-1).to_numpy()
    try:
        return np.append(_parse(distinct, decimal, delimiter, gaps), np.nan)[places]
    except BadLabel as error:
        error.index = int((places == error.index).argmax())
        raise


def _common_type(columns: Sequence[pa.ChunkedArray]) -> pa.DataType:
    return pa.string() if any(pa.types.is_string(c.type) for c in columns) else pa.float64()


def _plainly_points(cells: pa.ChunkedArray, delimiter: str) -> bool:
    """Whether a point cannot be a thousands separator here."""
    if delimiter == ",":
        return True
    proof = pc.match_substring_regex(cells[:1000], r"\.(\d{1,2}|\d{4,})$|^-?(0|\d{4,})\.")
    return bool(pc.any(proof).as_py()) or not pc.any(pc.match_substring(cells, ".")).as_py()


def _parse(cells: pa.Array, decimal: str | None, delimiter: str, gaps: Sequence[str]) -> np.ndarray:
    trimmed = pc.utf8_trim_whitespace(cells)
    lower = pc.utf8_lower(trimmed)
    empty = _matches(lower, _GAP) | _mask(pc.is_in(lower, pa.array(gaps, pa.string())))
    text = pc.replace_substring_regex(
        pc.replace_substring_regex(trimmed, _FLAG, ""), r"(\d)[prPR]$", r"\1"
    )
    flagged = _mask(pc.not_equal(text, trimmed)) & ~empty
    for old, new in (
        (_UNIT_SYMBOLS, ""),
        ("[−–]", "-"),
        (r"^\((.*)\)$|^(.+)-$", r"-\1\2"),
        ("^'", ""),
    ):
        text = pc.replace_substring_regex(text, old, new)
    text = pc.utf8_lower(text)
    special = empty | _matches(text, _INFINITE)
    fits = {mark: special | _matches(text, pattern) for mark, pattern in _PATTERNS.items()}
    if (neither := ~(fits["."] | fits[","])).any():
        problem: str = Message("is not a number. Correct it, or name it as a gap with {gap}")
        raise BadLabel(trimmed, neither.argmax(), problem)
    if flagged.any():
        cell, number = (str(own[int(flagged.argmax())]) for own in (trimmed, text))
        message = f"Read {cell!r} as {number}, and other numbers with a flag likewise."
        warn(message)
    mark = decimal or _decimal_mark(text, fits, special, delimiter)
    if not fits[mark].all():
        problem = f"does not have the decimal mark {mark!r} of the other values. Correct it"
        problem = (
            Message("does not fit {decimal:{}}. Correct one of them", mark) if decimal else problem
        )
        raise BadLabel(trimmed, fits[mark].argmin(), problem)
    text = pc.replace_substring_regex(text, f"[{',' if mark == '.' else '.'}{_SPACES}'’]", "")
    text = pc.replace_substring(pc.replace_substring(text, ",", "."), "∞", "inf")
    return pc.if_else(empty, "nan", text).cast(pa.float64()).to_numpy()


def _decimal_mark(
    text: pa.Array, fits: dict[str, np.ndarray], special: np.ndarray, delimiter: str
) -> str:
    """One cell such as 0,5 settles the column. Failing that, the delimiter may."""
    if not (fits["."].all() and fits[","].all()):
        return max(fits, key=lambda mark: fits[mark].sum())
    marked = _matches(text, "[.,]") & ~special
    if not marked.any() or delimiter == ",":
        return "."
    # Every marked cell is now like 1.234 or 1,234. Beside a bare 987, the mark may well group.
    beside_bare = (_matches(text, r"^-?\d{2,3}$") & ~special).any()
    marks = {mark for mark in ".," if (_matches(text, f"[{mark}]") & ~special).any()}
    if not beside_bare and marks == {"," if delimiter == ";" else "."}:
        return marks.pop()
    remedy = Message("Name the decimal mark with {decimal:.} or {decimal:,}")
    raise BadLabel(text, marked.argmax(), "may have decimals or thousands. " + remedy)


def _matches(text: pa.Array, pattern: str) -> np.ndarray:
    return _mask(pc.match_substring_regex(text, pattern))


def _mask(flags: pa.Array) -> np.ndarray:
    return flags.to_numpy(zero_copy_only=False)
