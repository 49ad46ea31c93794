"""What is known about the series besides their values."""

import hashlib
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from cohortcast._runtime.errors import InputError, name_some
from cohortcast.panel.ragged import offsets_of, ranges

_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_EXACT_IN_SINGLE = 2**24


@dataclass(frozen=True)
class Covariate:
    """One column. With `categories`, its numbers are positions among them.

    "known" is known in advance, "past" only up to a series' last value, and "static" is one value
    per series. An `implied` one was not asked for, such as a part of an id.
    """

    name: str
    kind: Literal["known", "past", "static"]
    categories: tuple[str, ...] = ()
    implied: bool = False


@dataclass(frozen=True, eq=False)
class Covariates:
    """`table` has a column for each of `timed`, and `constants` for each of `static`. NaN is a gap.

    Series `i` has the rows `offsets[i]:offsets[i + 1]` of `table`, one for each calendar step from
    `first_steps[i]` on. Rows after its last value are its plan, where past columns are NaN.
    `holidays` is a region such as "DE-BY", or the name of a static column of regions.
    `table` is float32, unless a column has whole numbers that need more: see `compact`.
    """

    timed: tuple[Covariate, ...]
    table: np.ndarray
    offsets: np.ndarray
    first_steps: np.ndarray
    static: tuple[Covariate, ...]
    constants: np.ndarray
    holidays: str | None = None

    def __post_init__(self) -> None:
        for array in (self.table, self.offsets, self.first_steps, self.constants):
            array.flags.writeable = False

    @classmethod
    def empty(cls, series: int) -> Self:
        table, zeros = np.empty((0, 0), dtype=np.float32), np.zeros(series + 1, dtype=np.int64)
        return cls((), table, zeros, zeros[1:], (), np.empty((series, 0)))

    @property
    def columns(self) -> tuple[Covariate, ...]:
        return self.timed + self.static

    def where(self, kind: str) -> np.ndarray:
        """The columns of `table` that are "known", or "past"."""
        return np.flatnonzero([column.kind == kind for column in self.timed])

    def at(self, series: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """(pairs, timed) values of these series at these calendar steps; NaN outside the rows."""
        rows = self.offsets[series] + steps - self.first_steps[series]
        inside = (rows >= self.offsets[series]) & (rows < self.offsets[series + 1])
        if not inside.any():
            return np.full((len(rows), len(self.timed)), np.nan, dtype=self.table.dtype)
        values = self.table[np.where(inside, rows, 0)]
        values[~inside] = np.nan
        return values

    def origins(self) -> np.ndarray:
        """For each of `columns`, what to subtract so that single precision keeps codes apart."""
        found = np.zeros(len(self.columns))
        for at, column in enumerate([*self.table.T, *self.constants.T]):
            if column.dtype == np.float64 and compact(column).dtype == np.float64:
                codes = np.unique(column[~np.isnan(column)])
                if len(np.unique(codes.astype(np.float32))) < len(codes):
                    found[at] = codes[len(codes) // 2]
        return found

    def less(self, origins: np.ndarray | None) -> Self:
        if origins is None or not origins.any():
            return self
        timed, static = np.split(origins, [len(self.timed)])
        return replace(self, table=self.table - timed, constants=self.constants - static)

    def regions(self) -> np.ndarray:
        """Each series' holiday region, or "" for none."""
        for column, codes in zip(self.static, self.constants.T, strict=True):
            if column.name == self.holidays:
                names = np.array([*column.categories, ""], dtype=object)
                return names[np.nan_to_num(codes, nan=-1).astype(np.int64)]
        return np.full(len(self.first_steps), self.holidays or "", dtype=object)

    def cut(self, series: np.ndarray, first_steps: np.ndarray, last_steps: np.ndarray) -> Self:
        """Of these series, from a first step on. Past columns end at the last step."""
        counts = np.diff(self.offsets)[series]
        skipped = np.clip(first_steps - self.first_steps[series], 0, counts)
        counts, firsts = counts - skipped, self.first_steps[series] + skipped
        table = self.table[ranges(self.offsets[series] + skipped, counts)]
        offsets, seen = offsets_of(counts), np.clip(last_steps + 1 - firsts, 0, counts)
        table[np.ix_(ranges(offsets[:-1] + seen, counts - seen), self.where("past"))] = np.nan
        constants = self.constants[series]
        return replace(self, table=table, offsets=offsets, first_steps=firsts, constants=constants)

    def like(self, columns: Sequence[Covariate]) -> Self:
        """With just these columns and their categories. A category that they lack is a gap."""
        ours = {column.name: column for column in self.columns}
        absent = [c.name for c in columns if c.name not in ours and not c.implied]
        if absent:
            raise InputError(
                f"The model was fitted with {name_some(absent)}, which the data lacks. "
                "Add those columns, or fit again without them."
            )
        if tuple(columns) == self.columns:
            return self
        values = dict(zip(ours, [*self.table.T, *self.constants.T], strict=True))

        def gather(wanted: tuple[Covariate, ...], rows: int, dtype: DTypeLike) -> np.ndarray:
            gathered: np.ndarray = np.full((rows, len(wanted)), np.nan, dtype=dtype)
            for at, column in enumerate(wanted):
                if column.name in ours:
                    gathered[:, at] = recoded(values[column.name], ours[column.name], column)
            return gathered

        timed = tuple(column for column in columns if column.kind != "static")
        static = tuple(column for column in columns if column.kind == "static")
        table = gather(timed, len(self.table), self.table.dtype)
        constants = gather(static, len(self.constants), np.float64)
        return replace(self, timed=timed, table=table, static=static, constants=constants)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The series of all parts in order, with the first one's columns and all categories."""
        columns = merged_columns([part.columns for part in parts])
        parts = [part.like(columns) for part in parts]
        return replace(
            parts[0],
            table=np.concatenate([part.table for part in parts]),
            offsets=offsets_of(np.concatenate([np.diff(part.offsets) for part in parts])),
            first_steps=np.concatenate([part.first_steps for part in parts]),
            constants=np.concatenate([part.constants for part in parts]),
        )

    def fingerprint(self) -> bytes:
        digest = hashlib.sha256(repr([*map(astuple, self.columns), self.holidays]).encode())
        for array in (self.offsets, self.first_steps, self.table, self.constants):
            digest.update(np.where(np.isnan(array), np.nan, array).tobytes())
        return digest.digest()


def compact(numbers: np.ndarray) -> np.ndarray:
    """In single precision, which halves the memory, unless that would merge whole numbers.

    Those may be codes, such as 20,000,000 and 20,000,001.
    """
    with np.errstate(over="ignore"):
        single = numbers.astype(np.float32)
    if not (np.abs(single) >= _EXACT_IN_SINGLE).any() or np.isinf(single).any():
        return single
    are_whole = np.array_equal(numbers, np.round(numbers), equal_nan=True)
    return numbers.astype(np.float64) if are_whole else single


def merged_columns(parts: Sequence[Sequence[Covariate]]) -> tuple[Covariate, ...]:
    """The first part's columns, each with the categories that it has in any part."""
    labels: dict[str, set[str]] = {column.name: set() for column in parts[0]}
    for column in (column for part in parts for column in part if column.name in labels):
        labels[column.name].update(column.categories)
    return tuple(replace(c, categories=tuple(sorted(labels[c.name]))) for c in parts[0])


def recoded(values: np.ndarray, given: Covariate, wanted: Covariate) -> np.ndarray:
    """The numbers of `given` as `wanted` counts its categories."""
    if (given.kind == "static") != (wanted.kind == "static"):
        raise InputError(f"{given.name!r} is {given.kind}, but was {wanted.kind} when fitted.")
    if given.categories == wanted.categories or np.isnan(values).all():
        return values
    if not wanted.categories:
        raise InputError(
            f"{given.name!r} holds text, such as {given.categories[0]!r}, but held numbers when "
            "the model was fitted. Correct it, or fit again."
        )
    if given.categories:
        places = pd.Index(wanted.categories).get_indexer(list(given.categories))
        codes = np.nan_to_num(values, nan=-1).astype(np.int64)
    else:  # Of the categories 0, a and b, new data may hold only 0.
        codes, numbers = pd.factorize(values)
        meanings = label_numbers(wanted.categories)
        if given.kind != "static":
            meanings = np.hstack([compact(meaning) for meaning in meanings[:, None]])
        place_of = {number: at for at, number in enumerate(meanings.tolist())}
        places = np.array([place_of.get(number, -1) for number in numbers.tolist()], dtype=int)
    positions = np.append(places, -1)[codes]
    return np.where(positions >= 0, positions, np.nan)


def label_numbers(labels: Sequence[str]) -> np.ndarray:
    """The number or truth value that each label spells, or NaN."""
    numbers = pd.to_numeric(np.array(labels, dtype=object), errors="coerce").astype(np.float64)
    truths = np.array([_TRUTHS.get(label.lower(), np.nan) for label in labels])
    return np.where(np.isnan(numbers), truths, numbers)
