"""Tells from a few rows whether a table begins there, and whether it is one of series."""

from itertools import pairwise

from cohortcast.panel.io.reading.cells import Row, are_times, filled, is_time, kind_of, kinds_of
from cohortcast.panel.time.spellings import read_month


def opening_header(rows: list[Row]) -> int | None:
    """Which of these rows is a header, if they begin with one, perhaps under titles."""
    full = [at for at, row in enumerate(rows) if filled(row) + (not any(row[:1])) >= 2]
    for at, following in pairwise(full):
        header, below = kinds_of(rows[at]), kinds_of(rows[following])
        over_times = are_times(rows[at][1:]) and "date" not in below
        if not over_times and {"number", "date"} & set(header):
            return None
        if "number" in below:
            pairs = list(zip(header, below, strict=False))[1:]
            return at if over_times or ("empty", "number") not in pairs else None
    return None


def holds_series(rows: list[Row]) -> bool:
    """Whether there are numbers beside times or under them, as there are not in a legend."""
    timed = 0
    for at, row in enumerate(rows):
        kinds = kinds_of(row)
        times = [cell for cell in row[:4] if is_time(cell) or read_month(cell)]
        timed += bool(times) and kinds.count("number") > (kind_of(times[0]) == "number")
        across = filled(row) > 2 and are_times(row[1:]) and kinds[1:].count("text") <= 1
        if timed >= 2 or (across and any("number" in kinds_of(r) for r in rows[at + 1 : at + 3])):
            return True
    return False
