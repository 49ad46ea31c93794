"""What a user may say about a file. Each setting settles one ambiguity."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass

from cohortcast._runtime.errors import InputError, check_choice, check_count
from cohortcast._runtime.messages import Message
from cohortcast.panel.roles import Columns
from cohortcast.panel.time.zones import check_zone

LAYOUTS = ("long", "wide", "rows")


@dataclass(frozen=True)
class Hints:
    """The parameters of `read_panel` that describe the file. None leaves it to the reader."""

    id: Columns = None
    time: Columns = None
    value: Columns = None
    layout: str | None = None
    day_first: bool | None = None
    date_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    table: int | None = None
    gap: str | float | Sequence[str | float] | None = None
    keep_totals: bool = False

    @property
    def gaps(self) -> tuple[str, ...]:
        given = [self.gap] if isinstance(self.gap, str | int | float) else self.gap or []
        return tuple(str(text).strip().lower() for text in given)

    def __post_init__(self) -> None:
        if self.table is not None:
            check_count(Message("{table}"), self.table)
        if self.layout is not None:
            check_choice("layout", self.layout, LAYOUTS)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"The decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.timezone is not None:
            check_zone(self.timezone)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError as error:
                raise InputError(
                    f"Unknown encoding {self.encoding!r}. Give a name such as utf-8 or cp1252."
                ) from error
