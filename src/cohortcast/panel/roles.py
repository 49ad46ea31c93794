"""Which columns a user names as covariates, and how their cells become numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.panel.covariates import Covariate, compact, label_numbers
from cohortcast.panel.keys import Keys, keys_of

Columns = str | Sequence[str] | None
Kind = Literal["known", "past", "static"]
KINDS: tuple[Kind, ...] = ("known", "past", "static")

# Text among at least this many distinct numbers is a slip, not one more category.
_MANY_NUMBERS = 10


@dataclass(frozen=True)
class Roles:
    """The parameters `known`, `past`, `static` and `holidays`."""

    known: Columns = None
    past: Columns = None
    static: Columns = None
    holidays: str | None = None

    def __post_init__(self) -> None:
        if self.holidays is not None and not isinstance(self.holidays, str):
            raise InputError(
                f"holidays must be one country, region or column, such as 'DE', not "
                f"{self.holidays!r}. Give days of your own as a known column."
            )

    @classmethod
    def of(cls, columns: Iterable[Covariate], holidays: str | None) -> Self:
        """The roles that give these columns again."""
        asked = [column for column in columns if not column.implied]
        known, past, static = ([c.name for c in asked if c.kind == kind] for kind in KINDS)
        return cls(known, past, static, holidays)

    def names(self, kind: Kind) -> list[str]:
        given = getattr(self, kind)
        return [] if given is None else [given] if isinstance(given, str) else list(given)

    def locate(self, find: Callable[[str], list[int]], names: Sequence[str]) -> dict[int, Kind]:
        """Each covariate's kind, by its position among the columns `names`."""
        kinds: dict[int, Kind] = {}
        wanted = [(kind, name) for kind in KINDS for name in self.names(kind)]
        if self.holidays and self.holidays.casefold() in map(str.casefold, names):
            wanted.append(("static", self.holidays))
        for kind, name in wanted:
            for at in find(name):
                if kinds.setdefault(at, kind) != kind:
                    raise InputError(
                        f"{names[at]!r} is named as both {kinds[at]} and {kind}. Choose one."
                    )
        return kinds


class Column(NamedTuple):
    """A covariate and its number in each row of the input."""

    covariate: Covariate
    values: np.ndarray


def number_column(name: str, kind: Kind, numbers: np.ndarray) -> Column:
    values = numbers.astype(np.float64) if kind == "static" else compact(numbers)
    if (infinite := np.isinf(values)).any():
        raise InputError(
            f"Column {name!r} holds {numbers[infinite.argmax()]}, which is too large. "
            "Correct it or leave it empty."
        )
    return Column(Covariate(name, kind), values)


def category_column(name: str, kind: Kind, keys: Keys) -> Column:
    texts = [_as_label(label) or None for label in keys.labels]
    codes, labels = keys.relabelled(pd.Index(texts, dtype=object), sort=True)
    values = np.where(codes < 0, np.nan, codes).astype(np.float64 if kind == "static" else "f4")
    return Column(Covariate(name, kind, tuple(labels)), values)


def text_column(name: str, kind: Kind, keys: Keys) -> Column:
    """Numbers or truth values if every label is one, and otherwise categories."""
    texts = [_as_label(label) for label in keys.labels]
    numbers = label_numbers(texts)
    words = [text for text, number in zip(texts, numbers, strict=True) if text and np.isnan(number)]
    if not words:
        return number_column(name, kind, np.append(numbers, np.nan)[keys.codes])
    check_category(name, words, len(texts))
    return category_column(name, kind, keys)


def check_category(name: str, words: Sequence[str], labels: int) -> None:
    if labels - len(words) >= max(_MANY_NUMBERS, 4 * len(words)):
        raise InputError(
            f"Column {name!r} holds numbers, but also {words[0]!r}. Correct it or leave it empty."
        )


def frame_column(name: str, kind: Kind, cells: pd.Series) -> Column:
    if cells.dtype.kind in "biuf":
        return number_column(name, kind, cells.to_numpy(np.float64, na_value=np.nan))
    if cells.dtype.kind in "Mmc":
        raise not_a_covariate(name, cells.dtype)
    is_category = isinstance(cells.dtype, pd.CategoricalDtype)
    try:
        keys = keys_of(cells)
    except TypeError as error:
        raise not_a_covariate(name, "lists") from error
    return (category_column if is_category else text_column)(name, kind, keys)


def not_a_covariate(name: str, held: object) -> InputError:
    return InputError(
        f"Column {name!r} holds {held}. A covariate is a number, a truth value or a category."
    )


def _as_label(cell: object) -> str:
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()
