"""Whole-column work on Arrow arrays, shared among the cores."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cohortcast._runtime.parallel import free_cores, thread_executor
from cohortcast.panel.keys import Keys, integer_keys, keys_of

R = TypeVar("R")

_ROWS_PER_THREAD = 200_000


def in_parts(work: Callable[[pa.ChunkedArray, int], R], column: pa.ChunkedArray) -> list[R]:
    """Map `work(part, first row)` over consecutive parts of a column."""
    count = min(free_cores(), len(column) // _ROWS_PER_THREAD)
    if count < 2:
        return [work(column, 0)]
    size = -(-len(column) // count)
    # Arrow calls no BLAS, which `in_threads` would first have to load.
    firsts = range(0, len(column), size)
    return thread_executor("", lambda at: work(column[at : at + size], at), firsts)


def cast_column(column: pa.ChunkedArray, dtype: np.dtype) -> np.ndarray:
    """Raises ArrowInvalid unless every cell is empty or plainly of that type."""
    result, kind = np.empty(len(column), dtype), pa.from_numpy_dtype(dtype)

    def convert(part: pa.ChunkedArray, first: int) -> None:
        for chunk in part.chunks:
            cells = chunk.cast(kind, safe=False).to_numpy(zero_copy_only=False)
            result[first : first + len(chunk)] = cells
            first += len(chunk)

    in_parts(convert, column)
    return result


def column_keys(column: pa.ChunkedArray) -> Keys:
    """Text is trimmed, and an empty cell has no label."""
    if not pa.types.is_string(column.type):
        return keys_of(column.to_pandas(date_as_object=False, integer_object_nulls=True))
    codes = np.empty(len(column), dtype=np.int32)

    def encode(part: pa.ChunkedArray, first: int) -> tuple[slice, pa.Array]:
        rows, encoded = slice(first, first + len(part)), part.dictionary_encode("encode")
        np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks], out=codes[rows])
        return rows, pc.utf8_trim_whitespace(encoded.chunks[0].dictionary)

    parts = in_parts(encode, column)
    labels = pa.concat_arrays([own for _, own in parts])
    merged = pc.if_else(pc.equal(labels, ""), None, labels).dictionary_encode()
    places = merged.indices.fill_null(-1).to_numpy()
    for rows, own in parts:
        renumbered, places = places[: len(own)], places[len(own) :]
        if not np.array_equal(renumbered, np.arange(len(own))):
            codes[rows] = renumbered[codes[rows]]
    return Keys(codes, pd.Index(merged.dictionary.to_numpy(zero_copy_only=False), dtype=object))


def timestamp_keys(column: pa.ChunkedArray) -> Keys | None:
    """For ISO timestamps that seldom repeat, which are quicker to parse than to look up."""
    head = column[:20_000]
    if not pa.types.is_string(column.type) or column.null_count or len(head.unique()) < 10_000:
        return None
    try:
        keys = integer_keys(cast_column(column, np.dtype("M8[us]")).view(np.int64))
    except pa.ArrowInvalid:
        return None
    return Keys(keys.codes, pd.DatetimeIndex(keys.labels.to_numpy().view("M8[us]")))
