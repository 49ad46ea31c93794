"""JSON and JSON Lines: records, columns or rows, wherever in the document they lie."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from cohortcast._runtime.errors import InputError, name_some
from cohortcast.panel.io.reading.arrow_tables import as_array, from_arrow
from cohortcast.panel.io.reading.header_search import table_from_rows
from cohortcast.panel.io.reading.numbers import is_gap
from cohortcast.panel.io.reading.raw_table import Table, check_padding

Columns = dict[str, list[Any]]

_DEPTH = 4
_SURROGATE = re.compile(r"\\u[dD][89a-fA-F]")


def is_json(text: pa.Buffer) -> bool:
    return re.match(rb'\s*(\[\s*[\[{\]]|\{\s*["}])', text[:1000].to_pybytes()) is not None


def read_json(text: pa.Buffer, every: str | None) -> Table:
    documents = list(_documents(text.to_pybytes().decode()))
    found = _tables(documents[0] if len(documents) == 1 else documents, "")
    tables = sorted(found, key=lambda table: -_size(table[1]))
    if not tables or not _size(tables[0][1]):
        raise InputError("The JSON holds no table. Give a list of records, or export it as CSV.")
    if len(tables) > 1 and _size(tables[1][1]) > _size(tables[0][1]) / 2:
        places = name_some([place for place, _ in tables])
        raise InputError(f"The JSON holds several tables: {places}. Save one of them by itself.")
    columns = tables[0][1]
    if all(not name or name.startswith("\0") for name in columns):
        rows = zip(*columns.values(), strict=True)
        return table_from_rows(["" if cell is None else str(cell) for cell in row] for row in rows)
    arrays = [as_array(_without_nan_text(cells)) for cells in columns.values()]
    return from_arrow(pa.table(arrays, names=list(columns)), every)


def _documents(text: str) -> Iterator[Any]:
    decoder, space, at = json.JSONDecoder(), re.compile(r"\s*"), 0
    try:
        while (at := space.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            start, (document, at) = at, decoder.raw_decode(text, at)
            if _SURROGATE.search(text, start, at):
                json.dumps(document, ensure_ascii=False).encode()  # Refuses half a character.
            yield document
    except (ValueError, RecursionError) as error:
        raise InputError(f"Cannot read the JSON: {error}. Export it again.") from error


def _tables(node: Any, place: str, depth: int = 0) -> Iterator[tuple[str, Columns]]:
    """Each table in a document, with the key that it lies under."""
    if depth > _DEPTH or not isinstance(node, list | dict) or not node:
        return
    items = node if isinstance(node, list) else list(node.values())
    if (columns := _as_columns(node, items)) is not None:
        yield place, columns
        return
    for key, item in zip(
        node if isinstance(node, dict) else [place] * len(node), items, strict=True
    ):
        yield from _tables(item, key, depth + 1)


def _as_columns(node: Any, items: list[Any]) -> Columns | None:
    if isinstance(node, dict) and _is_plain(node.get("target")):
        return _from_records([node])
    if (
        isinstance(node, dict)
        and isinstance(node.get("data"), list)
        and _is_plain(node.get("columns"))
    ):
        rows = [
            dict(zip(map(str, node["columns"]), row, strict=False))
            for row in node["data"]
            if isinstance(row, list)
        ]
        index = node.get("index", [])
        return (
            {"index": index} if _is_plain(index) and len(index) == len(rows) else {}
        ) | _from_records(rows)
    if isinstance(node, list):
        if all(isinstance(item, dict) for item in items):
            return _from_records(items)
        if all(map(_is_plain, items)):
            return _from_records(
                [{f"\0{at}": cell for at, cell in enumerate(row)} for row in items]
            )
        return None
    if len(node) > 2 and _is_plain(items) and all(key[:1].isdecimal() for key in node):
        return {"index": list(node), "value": items}
    if all(map(_is_plain, items)) and len(set(map(len, items))) == 1:
        return node
    if all(map(_is_record, items)):
        # pandas keys the cells by column and then by row, or the other way round.
        if all(key[:1].isdecimal() for key in items[0]):
            rows = list(dict.fromkeys(key for item in items for key in item))
            check_padding(len(rows) * len(items), sum(map(len, items)))
            return {"index": rows} | {name: [*map(item.get, rows)] for name, item in node.items()}
        if items[0].keys() == items[-1].keys():
            return {"index": list(node)} | _from_records(items)
    return None


def _is_plain(cells: Any) -> bool:
    return isinstance(cells, list) and bool(cells) and not isinstance(cells[0], list | dict)


def _is_record(item: Any) -> bool:
    """A mapping of plain cells. One that also holds a list of records only wraps that table."""
    if not isinstance(item, dict) or not _is_plain(list(item.values())):
        return False
    return not any(isinstance(own, list) and own and not _is_plain(own) for own in item.values())


def _from_records(records: list[dict[str, Any]]) -> Columns:
    flat = [
        {
            f"{key}.{inner}" if inner else key: cell
            for key, item in record.items()
            for inner, cell in (item.items() if isinstance(item, dict) else [("", item)])
        }
        for record in records
    ]
    names = dict.fromkeys(name for record in flat for name in record)
    check_padding(len(flat) * len(names), sum(map(len, flat)))
    return {name: [record.get(name) for record in flat] for name in names}


def _size(columns: Columns) -> int:
    return sum(
        len(cells) * (len(cells[0]) if _is_plain(cells[0]) else 1) for cells in columns.values()
    )


def _without_nan_text(cells: list[Any]) -> list[Any]:
    """GluonTS writes a gap in a list of numbers as "NaN"."""
    return [
        [None if isinstance(own, str) and is_gap(own) else own for own in cell]
        if isinstance(cell, list)
        else cell
        for cell in cells
    ]
