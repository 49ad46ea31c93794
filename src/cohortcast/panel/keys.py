"""Columns of ids and times, held as one small code per row and each distinct label once."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError

_DIGITS = re.compile(r"\d+")
BLOCK = 2**15  # Rows whose temporaries stay in the cache.


class Keys(NamedTuple):
    """Row `i` has the label `labels[codes[i]]`, or none if its code is -1."""

    codes: np.ndarray
    labels: pd.Index

    def relabelled(self, labels: pd.Index, sort: bool = False) -> "Keys":
        """The same rows under new labels. Equal labels merge, and null ones become -1."""
        places, distinct = pd.factorize(labels, sort=sort)
        if np.array_equal(places, np.arange(len(places))):
            return Keys(self.codes, distinct)
        return Keys(np.append(places, -1).astype(np.int32)[self.codes], distinct)

    def first_row(self, label: int) -> int:
        return int((self.codes == label).argmax())


def keys_of(column: pd.Series | pd.Index | np.ndarray) -> Keys:
    codes, labels = pd.factorize(column)
    if isinstance(labels, pd.CategoricalIndex):
        labels = labels.astype(labels.categories.dtype)
    return Keys(codes.astype(np.int32), pd.Index(labels))


def integer_keys(numbers: np.ndarray) -> Keys:
    """Sorted keys. Evenly spaced numbers, as times are, need no hash table."""
    low, high = int(numbers.min()), int(numbers.max())
    if high - low < 2**62:
        spacing = int(np.gcd.reduce(np.append(numbers[:10_000], high) - low)) or 1
        size = (high - low) // spacing + 1
        if size < min(2 * len(numbers), 2**31) and (keys := _on_grid(numbers, low, spacing, size)):
            return keys
    codes, labels = pd.factorize(numbers, sort=True)
    return Keys(codes.astype(np.int32), pd.Index(labels))


def _on_grid(numbers: np.ndarray, low: int, spacing: int, size: int) -> Keys | None:
    codes, used = np.empty(len(numbers), dtype=np.int32), np.zeros(size, dtype=bool)
    for first in range(0, len(numbers), BLOCK):
        distances = numbers[first : first + BLOCK] - low
        places = distances // spacing
        if spacing > 1 and not np.array_equal(places * spacing, distances):
            return None
        codes[first : first + BLOCK], used[places] = places, True
    if not used.all():
        codes = (np.cumsum(used, dtype=np.int32) - 1)[codes]
    return Keys(codes, pd.Index(low + np.flatnonzero(used) * spacing))


def as_ids(names: pd.Index) -> np.ndarray:
    """Integers stay integers; anything else becomes text."""
    plain = np.asarray(names)
    if plain.dtype.kind == "i" or (plain.dtype.kind == "u" and plain.max() < 2**63):
        return plain.astype(np.int64)
    ids = np.array([str(name) for name in names], dtype=object)
    if len(set(ids)) < len(ids):
        raise InputError("Some ids are equal as text, like 7 and '7'. Give all ids one type.")
    return ids


def natural_order(ids: np.ndarray) -> np.ndarray:
    """The order that puts T2 before T11."""
    if ids.dtype != object:
        return np.argsort(ids)
    keys = [(_DIGITS.sub(lambda run: run[0].zfill(20), name), name) for name in ids]
    return np.array(sorted(range(len(ids)), key=keys.__getitem__), dtype=np.int64)


def in_natural_order(series: Keys) -> Keys:
    """Ids in the one order that does not depend on the order of the rows."""
    ids = as_ids(series.labels)
    order = natural_order(ids)
    in_place = np.array_equal(order, np.arange(len(order)))
    codes = series.codes if in_place else np.argsort(order).astype(np.int32)[series.codes]
    return Keys(codes, pd.Index(ids[order], dtype=ids.dtype))
