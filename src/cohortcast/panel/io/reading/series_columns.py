"""Decides which columns hold the ids and the values, or says what would settle it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from cohortcast._runtime.errors import InputError, warn
from cohortcast._runtime.messages import Message
from cohortcast.panel.assemble import Rules
from cohortcast.panel.io.reading.cells import kind_of
from cohortcast.panel.io.reading.descriptors import is_descriptor
from cohortcast.panel.io.reading.grouping import distinct_rows, find_ids, numbers_orders
from cohortcast.panel.io.reading.identifiers import is_fixed_code, is_serial
from cohortcast.panel.io.reading.layout import Layout
from cohortcast.panel.io.reading.names import (
    CALENDAR_PARTS,
    is_bound,
    plain,
    suggests_end,
    suggests_id,
    suggests_value,
)
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.io.reading.time_components import part_in
from cohortcast.panel.io.reading.time_parsing import column_times
from cohortcast.panel.io.reading.totals import warn_of_total_columns, without_blank_totals
from cohortcast.panel.keys import Keys
from cohortcast.panel.time.spellings import is_count

_ROW_NUMBERS = ("", "unnamed: 0", "index", "#", "id", "no", "row id")

# Parses the rows' times. Few tables need that before their layout is known.
Times = Callable[[], Keys]


def find_series(table: Table, layout: Layout, hints: Hints, rules: Rules) -> tuple[Table, Layout]:
    """The whole layout, from one whose time is known, and the table without unnamed totals."""
    if layout.kind == "rows":
        table, layout = _in_rows(table, layout)
    else:
        times = cache(partial(column_times, table, layout.time, hints, rules))
        table, layout = _in_columns(table, layout, times, rules)
    if len(layout.values) > 1:
        warn_of_total_columns(table, layout.values, layout.free(table))
    return (without_blank_totals(table, layout.ids, layout.values) if layout.ids else table), layout


def _in_rows(table: Table, layout: Layout) -> tuple[Table, Layout]:
    free, values = layout.free(table), layout.values
    # Nameless text among the values is their flags.
    labels = [
        at
        for at in free
        if at < values[0] or (table.kind(at) == "text" and (table.names[at] or at > values[-1] + 1))
    ]
    ids = layout.ids or _ids_among(table, layout, labels, lambda own: _row_ids(table, own))
    if len(ids) > 1 and distinct_rows(table, ids) < len(table):
        # An outline names each group once, in its first row.
        outline = table.filled_down(ids[:-1])
        table = outline if distinct_rows(outline, ids) == len(table) else table
    return table, replace(layout, ids=ids)


def _in_columns(table: Table, layout: Layout, times: Times, rules: Rules) -> tuple[Table, Layout]:
    # A nameless column beside named ones is an index that was saved along.
    free = [at for at in layout.free(table) if not _is_row_number(table, at)]
    if layout.grid:
        free = [at for at in free if at < layout.grid[0] or table.kind(at) == "text"]
    ids, time, values = layout.ids, layout.time, layout.values
    if layout.kind == "wide" and ids:
        raise InputError(Message("A wide table names its series in the header. Leave out {id}."))
    if layout.kind != "wide" and not ids:
        labels = [at for at in free if not _tells_time(table, at)]
        orders = [at for at in labels if time and _is_order_number(table, at, time)]
        if time and rules.adds_up:
            orders += [
                at for at in labels[:20] if at not in orders and is_serial(table, at, time, times)
            ]
        labels = [at for at in labels if at not in orders]
        if orders and rules.adds_up and not values and not _amounts_among(table, labels):
            warn(
                f"Counted the rows: {table.spell(orders)} numbers them, and no column has amounts."
            )
            table, values = table.with_ones("count"), [len(table.names)]
            layout = replace(layout, values=values)
        ids = _ids_among(table, layout, labels, lambda own: _long_ids(table, own, layout, times))
        if time and _are_orders(table, layout, ids, labels, orders, rules):
            values = values or [_value_column(table, [at for at in labels if at not in ids])]
            ids = _order_ids(table, time, ids, [at for at in labels if at not in values], rules)
    free = [at for at in free if at not in ids]
    if not values and layout.kind != "wide":
        free = [at for at in free if not is_fixed_code(table, at, time)] or free
    if not ids:
        return table, replace(
            layout, kind="wide", values=values or _series_columns(table, free, time)
        )
    if not time:
        raise InputError(
            Message(
                "None of the columns {} looks like the time. Name it with {time}, or give "
                "{layout:rows} if each row is a series.",
                table.spell(range(len(table.names))),
            )
        )
    if len(values) > 1:
        raise InputError(
            Message("A long table is read one value column at a time. Give one {value}.")
        )
    return table, replace(
        layout, kind="long", ids=ids, values=values or [_value_column(table, free)]
    )


def _amounts_among(table: Table, columns: list[int]) -> list[int]:
    return [at for at in columns if table.kind(at) == "number" and not suggests_id(table.names[at])]


def _ids_among(
    table: Table, layout: Layout, free: list[int], find: Callable[[list[int]], list[int]]
) -> list[int]:
    """Static covariates are ids only where the other columns do not tell the rows apart."""
    ids = find(free)
    static = [at for at, kind in layout.covariates.items() if kind == "static"]
    if not static or (found := distinct_rows(table, [*ids, *layout.time])) == len(table):
        return ids
    more = find(sorted(free + static))
    return more if distinct_rows(table, [*more, *layout.time]) > found else ids


def _tells_time(table: Table, column: int) -> bool:
    """A time of day, or a period's end, is never an id."""
    if table.kind(column) == "date":
        return suggests_end(table.names[column])
    return table.kind(column) == "text" and part_in(table, column) == "clock"


def _is_order_number(table: Table, column: int, time: list[int]) -> bool:
    name = table.names[column]
    if plain(name) == "unique_id" or not _is_label(table, column):
        return False
    may_be = suggests_id(name) or distinct_rows(table, time) < len(table)
    return may_be and numbers_orders(table, column, time)


def _are_orders(
    table: Table, layout: Layout, ids: list[int], labels: list[int], orders: list[int], rules: Rules
) -> bool:
    """Whether the rows are transactions, and not each a series' one value at a time."""
    if any(plain(table.names[at]) == "unique_id" for at in ids):
        return False
    if rules.every and (ids or orders or distinct_rows(table, layout.time) < len(table)):
        return bool(orders) or any(_is_label(table, at) for at in labels)
    if not orders:
        return False
    has_lines = any(
        len(table.keys(at).labels) < 0.9 * len(table)
        for at in orders
        if suggests_id(table.names[at]) or table.kind(at) == "number"
    )
    return has_lines or distinct_rows(table, [*ids, *layout.time]) < len(table)


def _order_ids(
    table: Table, time: list[int], ids: list[int], free: list[int], rules: Rules
) -> list[int]:
    """Orders can be added up by any of their columns, so only a plain case is taken as meant."""
    choices = [at for at in free if _is_label(table, at) and distinct_rows(table, [at]) > 1]
    cells = distinct_rows(table, ids) * distinct_rows(table, time)
    if len(choices) < 2 or (ids and 2 * distinct_rows(table, [*ids, *time]) >= cells):
        return ids
    remedy = Message("For a series of each, name one of {} with {id}", table.spell(choices))
    if not rules.merges:
        raise InputError(
            Message(
                "The rows look like orders. Add them up with {every:day}, week or month. {}.",
                remedy,
            )
        )
    warn(Message("Added up all rows in one series. {}.", remedy))
    return []


def _row_ids(table: Table, columns: list[int]) -> list[int]:
    """The fewest leading columns that tell the rows apart."""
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
    if not any(table.names) or name.lower() not in _ROW_NUMBERS:
        return False
    cells = table.sample(column)
    if not cells or not all(map(is_count, cells)):
        return False
    counts_rows = int(cells[0]) <= 1 and int(cells[-1]) - int(cells[0]) == len(table) - 1 > 0
    return (counts_rows or not name) and distinct_rows(table, [column]) == len(table)


def _long_ids(table: Table, free: list[int], layout: Layout, times: Times) -> list[int]:
    """The id columns of a long table, or none if it has a column per series."""
    time, values = layout.time, layout.values
    if exact := [at for at in free if plain(table.names[at]) == "unique_id"]:
        return exact[:1]
    numeric = [at for at in free if table.kind(at) == "number"]
    unlike_ids = _amounts_among(table, free)
    # The value is kept out of the search: the column so named, else the last or the first.
    named = values or [at for at in numeric if suggests_value(table.names[at])]
    guesses = [named] if named else [(unlike_ids or numeric or free)[-1:], unlike_ids[:1]]
    choices = [[at for at in free if at not in guess] for guess in guesses if guess]
    if not choices:
        return []
    if not time:
        return [at for at in choices[0] if _is_label(table, at)]
    if layout.kind == "long" or distinct_rows(table, time) < len(table):
        ids = next(filter(None, (find_ids(table, columns, time) for columns in choices)), [])
        for at in ids[::-1]:
            others = [own for own in ids if own != at]
            ids = others if others and is_descriptor(table, at, others, time, times) else ids
        return ids
    if len(values) > 1:
        return []
    texts = [at for at in choices[0] if table.kind(at) == "text"]
    described = [at for at in texts if is_descriptor(table, at, [], time, times)]
    free = [at for at in choices[0] if at not in described]
    return _ids_without_repeats(table, free, time, bool(values))


def _is_label(table: Table, column: int) -> bool:
    return suggests_id(table.names[column]) or table.kind(column) == "text"


def _ids_without_repeats(table: Table, free: list[int], time: list[int], chosen: bool) -> list[int]:
    """No time repeats: this is one series, a column per series, or series that never overlap."""
    labels = [at for at in free if _is_label(table, at) or (at < min(time) and len(free) < 3)]
    labels = [at for at in labels if table.keys(at).codes.min() >= 0]
    constant = [at for at in labels if distinct_rows(table, [at]) == 1]
    varying = [at for at in labels if at not in constant and table.kind(at) == "text"]
    if named := [at for at in sorted(constant + varying) if suggests_id(table.names[at])]:
        return named
    if not chosen and any(table.kind(at) == "number" for at in free if at not in constant):
        return []
    if varying and not chosen and distinct_rows(table, varying[:1]) <= len(table) / 2:
        raise InputError(
            Message(
                "The column {} may name series. If so, give it as {id}; if the file is one "
                "series, give {layout:wide}.",
                table.spell(varying[:1]),
            )
        )
    return constant


def numeric_columns(table: Table, free: list[int]) -> list[int]:
    if numeric := [at for at in free if table.kind(at) == "number"]:
        return numeric
    raise InputError(
        Message(
            "None of the columns {} holds the numbers to forecast. Check the file, or name "
            "the column with {value}.",
            table.spell(range(len(table.names))),
        )
    )


def _series_columns(table: Table, free: list[int], time: list[int]) -> list[int]:
    if time and table.kind(time[0]) == "date":
        free = [at for at in free if plain(table.names[at]) not in CALENDAR_PARTS] or free
    numeric = free if len(free) == 1 else numeric_columns(table, free)
    is_prophet = [plain(table.names[at]) for at in time] == ["ds"] and len(numeric) <= 5
    if is_prophet and (target := [at for at in numeric if table.names[at] == "y"]):
        return target
    # An empty series, or one of mostly text between the others, must not vanish without a word.
    inner = range(numeric[0], numeric[-1] + 1)
    for at in (at for at in free if at in inner and len(free) > 1 and table.kind(at) == "text"):
        if "number" not in map(kind_of, table.sample(at)):
            raise InputError(
                Message(
                    "The column {} holds text among the numbers. Name the series with {value}, "
                    "out of {}.",
                    table.spell([at]),
                    table.spell(numeric, 8),
                )
            )
    return [at for at in free if at in inner or (table.kind(at) == "empty" and table.names[at])]


def _value_column(table: Table, free: list[int]) -> int:
    numeric = free if len(free) == 1 else numeric_columns(table, free)
    numeric = [at for at in numeric if not is_bound(table.names[at])] or numeric
    numeric = [at for at in numeric if plain(table.names[at]) not in CALENDAR_PARTS] or numeric
    named = [at for at in free if suggests_value(table.names[at])]
    unlike_ids = [at for at in numeric if not suggests_id(table.names[at])]
    for candidates in (named, numeric, unlike_ids):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(
        Message(
            "Any of {} may be the value to forecast. Choose with {value}, and name the series "
            "with {id}.",
            table.spell(numeric, 8),
        )
    )
