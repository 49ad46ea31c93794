"""Decides which columns hold the ids, the times and the values, or says what would settle it."""

from dataclasses import dataclass

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.grouping import distinct_rows, find_ids
from cohortcast.panel.io.reading.names import (
    CALENDAR_PARTS,
    is_bound,
    plain,
    suggests_id,
    suggests_value,
)
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.table import Table
from cohortcast.panel.io.reading.time_columns import (
    dated_headers,
    evident_time,
    find_time,
    numbered_headers,
)


@dataclass(frozen=True)
class Layout:
    """Columns by role. "wide" has a column per series, and "rows" a column per time."""

    kind: str
    ids: list[int]
    time: list[int]
    values: list[int]

    def describe(self, table: Table) -> str:
        first, last = (table.name(self.values[end]) for end in (0, -1))
        kinds = {"long": "long", "wide": "a column per series", "rows": "a row per series"}
        single = self.kind == "wide" and len(self.values) == 1
        used = {*self.ids, *self.time, *self.values}
        unused = [at for at, name in enumerate(table.names) if name and at not in used]
        roles = [
            self.ids and f"id {table.spell(self.ids)}",
            self.time and f"time {table.spell(self.time)}",
            not self.time and self.kind != "rows" and "no time column",
            f"value {first!r}" if len(self.values) == 1 else f"values {first!r} to {last!r}",
            unused and f"not using {table.spell(unused, 3)}",
        ]
        columns = "; ".join(role for role in roles if isinstance(role, str))
        return f"{'a single series' if single else kinds[self.kind]} ({columns})"


def find_layout(table: Table, hints: Hints) -> Layout:
    ids, time, values = table.find(hints.id), table.find(hints.time), table.find(hints.value)
    taken = [*ids, *time, *values]
    if len(set(taken)) < len(taken):
        raise InputError("A column has two roles. Give --id, --time and --value different ones.")
    blank = {at for at, name in enumerate(table.names) if not name and table.kind(at) == "empty"}
    free = [at for at in range(len(table.names)) if at not in blank and at not in taken]
    may_be_rows = hints.layout == "rows" or (hints.layout is None and not time and not values)
    if may_be_rows and (steps := _time_headers(table, free, ids, forced=hints.layout == "rows")):
        rest = [at for at in free if at < steps[0] or table.kind(at) == "text"]
        return Layout("rows", ids or _row_ids(table, rest, steps), [], steps)
    time = time or find_time(table, free)
    # A nameless column beside named ones is an index that was saved along.
    free = [at for at in free if at not in time and not _is_row_number(table, at)]
    if hints.layout != "wide":
        ids = ids or _long_ids(table, free, time, values, forced=hints.layout == "long")
    elif ids:
        raise InputError("A wide table names its series in the header. Leave out --id.")
    free = [at for at in free if at not in ids]
    if not ids:
        return Layout("wide", [], time, values or _series_columns(table, free, time))
    if not time:
        raise InputError(
            f"None of the columns {table.spell(range(len(table.names)))} looks like the time. "
            "Name it with --time, or give --layout rows if each row is a series."
        )
    if len(values) > 1:
        raise InputError("A long table is read one value column at a time. Give one --value.")
    return Layout("long", ids, time, values or [_value_column(table, free)])


def _time_headers(table: Table, free: list[int], ids: list[int], forced: bool) -> list[int]:
    """The columns of a table with a row per series, or none if it is not one."""
    if dated := dated_headers(table, free):
        return dated
    numbered = numbered_headers(table, free)
    if forced:
        return numbered or _numeric(table, free)
    rest = sorted(set(free) - set(numbered))
    if not any(table.names):
        # Without a header, a row per series is a name and then only numbers.
        is_named = len(free) > 3 and [at for at in free if table.kind(at) == "text"] == free[:1]
        return free[1:] if is_named and distinct_rows(table, free[:1]) == len(table) else []
    if not numbered or evident_time(table, rest):
        return []
    labelled = any(table.kind(at) == "text" or suggests_id(table.names[at]) for at in rest)
    years = all(
        "1700" <= table.names[at] <= "2100" and len(table.names[at]) == 4 for at in numbered
    )
    return numbered if ids or labelled or years else []


def _row_ids(table: Table, columns: list[int], steps: list[int]) -> list[int]:
    """The fewest leading columns that tell the rows apart."""
    columns = [at for at in columns if at not in steps]
    columns = [at for at in columns if not _is_row_number(table, at)] or columns
    labels = [at for at in columns if table.kind(at) != "number" or suggests_id(table.names[at])]
    ids: list[int] = []
    for at in labels or columns:
        if ids and distinct_rows(table, ids) == len(table):
            break
        if distinct_rows(table, [at]) == len(table) and plain(table.names[at]).endswith("id"):
            return [at]
        if not ids or distinct_rows(table, [*ids, at]) > distinct_rows(table, ids):
            ids.append(at)
    return ids


def _is_row_number(table: Table, column: int) -> bool:
    name = table.names[column]
    if not any(table.names) or name.lower() not in ("", "unnamed: 0", "index", "#", "id"):
        return False
    cells = table.sample(column)
    if not cells or not all(map(str.isdecimal, cells)):
        return False
    counts_rows = int(cells[0]) <= 1 and int(cells[-1]) - int(cells[0]) == len(table) - 1 > 0
    return (counts_rows or not name) and distinct_rows(table, [column]) == len(table)


def _long_ids(
    table: Table, free: list[int], time: list[int], values: list[int], forced: bool
) -> list[int]:
    """The id columns of a long table, or none if it has a column per series."""
    if exact := [at for at in free if plain(table.names[at]) == "unique_id"]:
        return exact[:1]
    numeric = [at for at in free if table.kind(at) == "number"]
    unlike_ids = [at for at in numeric if not suggests_id(table.names[at])]
    # The value is kept out of the search: the column so named, else the last or the first.
    named = values or [at for at in numeric if suggests_value(table.names[at])]
    guesses = [named] if named else [(unlike_ids or numeric or free)[-1:], unlike_ids[:1]]
    choices = [[at for at in free if at not in guess] for guess in guesses if guess]
    if not choices:
        return []
    if not time:
        return [at for at in choices[0] if _is_label(table, at)]
    if forced or distinct_rows(table, time) < len(table):
        return next(filter(None, (find_ids(table, columns, time) for columns in choices)), [])
    return _ids_without_repeats(table, choices[0], time, len(values) == 1)


def _is_label(table: Table, column: int) -> bool:
    return suggests_id(table.names[column]) or table.kind(column) == "text"


def _ids_without_repeats(table: Table, free: list[int], time: list[int], chosen: bool) -> list[int]:
    """No time repeats: this is one series, a column per series, or series that never overlap."""
    labels = [at for at in free if _is_label(table, at) or (at < time[0] and len(free) < 3)]
    labels = [at for at in labels if table.keys(at).codes.min() >= 0]
    constant = [at for at in labels if distinct_rows(table, [at]) == 1]
    varying = [at for at in labels if at not in constant and table.kind(at) == "text"]
    if named := [at for at in sorted(constant + varying) if suggests_id(table.names[at])]:
        return named
    if not chosen and any(table.kind(at) == "number" for at in free if at not in constant):
        return []
    if varying and not chosen and distinct_rows(table, varying[:1]) <= len(table) / 2:
        raise InputError(
            f"The column {table.spell(varying[:1])} may name series. If so, give it as --id; "
            "if the file is one series, give --layout wide."
        )
    return constant


def _numeric(table: Table, free: list[int]) -> list[int]:
    if numeric := [at for at in free if table.kind(at) == "number"]:
        return numeric
    raise InputError(
        f"None of the columns {table.spell(range(len(table.names)))} holds the numbers to "
        "forecast. Check the file, or name the column with --value."
    )


def _series_columns(table: Table, free: list[int], time: list[int]) -> list[int]:
    if time and table.kind(time[0]) == "date":
        free = [at for at in free if plain(table.names[at]) not in CALENDAR_PARTS] or free
    numeric = free if len(free) == 1 else _numeric(table, free)
    is_prophet = [plain(table.names[at]) for at in time] == ["ds"] and len(numeric) <= 5
    if is_prophet and (target := [at for at in numeric if table.names[at] == "y"]):
        return target
    # An empty series, or one of mostly text between the others, must not vanish without a word.
    inner = range(numeric[0], numeric[-1] + 1)
    return [at for at in free if at in inner or (table.kind(at) == "empty" and table.names[at])]


def _value_column(table: Table, free: list[int]) -> int:
    numeric = free if len(free) == 1 else _numeric(table, free)
    numeric = [at for at in numeric if not is_bound(table.names[at])] or numeric
    numeric = [at for at in numeric if plain(table.names[at]) not in CALENDAR_PARTS] or numeric
    named = [at for at in free if suggests_value(table.names[at])]
    unlike_ids = [at for at in numeric if not suggests_id(table.names[at])]
    for candidates in (named, numeric, unlike_ids):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(
        f"Any of {table.spell(numeric, 8)} may be the value to forecast. Choose with --value, "
        "and name the series with --id."
    )
