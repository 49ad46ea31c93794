"""Numbers such as -999 that mark a gap."""

import numpy as np

from cohortcast._runtime.errors import warn
from cohortcast._runtime.messages import Message

_NINES = {
    round(10**whole - 10**-decimals, 6)
    for whole in range(2, 10)
    for decimals in range(7 - whole // 2)
}
_LOW = {-marker for marker in {*_NINES, 9.99, 200, 777, 888, 7777, 8888, 32767, 32768}}
# 99 is too common a count.
_HIGH = _NINES - {99}


def blank_markers(columns: np.ndarray, amounts: bool = False) -> None:
    """Makes gaps, in place, of the usual markers where they lie far from a column's other values.

    Among `amounts` of orders, 999 may well be a price, and -99 a refund.
    """
    found: dict[float, int] = {}
    lows, highs = np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)
    suspect = np.isin(_tidy(lows), list(_LOW)) | np.isin(_tidy(highs), list(_HIGH))
    for at in np.flatnonzero(suspect & (lows < highs)):
        while (marker := _far_marker(columns[at], amounts)) is not None:
            marked = columns[at] == marker
            columns[at, marked] = np.nan
            found[marker] = found.get(marker, 0) + int(marked.sum())
    for at in np.flatnonzero((lows == highs) & np.isin(lows, list(found))):
        found[lows[at]] += int((columns[at] == lows[at]).sum())
        columns[at] = np.nan
    for marker, count in found.items():
        warn(
            Message(
                "Read {:.7g} as a gap in {:,} cell{}, since it lies far from all other values. If "
                "it is a value, give {gap:none}.",
                marker,
                count,
                "s" * (count > 1),
            )
        )


def _tidy(numbers: np.ndarray) -> np.ndarray:
    """-99.9 is not exact in a file of float32."""
    return np.where(np.abs(numbers) < 1e4, np.round(numbers, 3), numbers)


def _far_marker(values: np.ndarray, amounts: bool) -> float | None:
    known = values[~np.isnan(values)]
    low, high = known.min(), known.max()
    # Two markers, such as -999 and -9999, must not hide each other.
    others = known[~(np.isin(_tidy(known), list(_LOW | _HIGH)) & (np.abs(known) >= 999))]
    others = others[(others != low) | (float(_tidy(low)) not in _LOW)]
    rest = others[(others != high) | (float(_tidy(high)) not in _HIGH)]
    if len(rest) < 2:
        return None
    spread = np.ptp(rest)
    if float(_tidy(low)) in _LOW and not (amounts and low > -999):
        # Far below values that are never negative, or else far by the values' own spread.
        never_negative = rest.min() >= 0 and (
            low <= -999 or ((known == low).sum() > 2 and low <= -99)
        )
        if never_negative or rest.min() - low > 1.5 * spread > 0:
            return float(low)
    is_high = float(_tidy(high)) in _HIGH and not amounts
    return float(high) if is_high and spread and high > 5 * np.abs(rest).max() else None
