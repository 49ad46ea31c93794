"""The roles of a table's columns."""

from collections import Counter
from dataclasses import dataclass, field

from cohortcast._runtime.errors import InputError
from cohortcast.panel.io.reading.options import Hints
from cohortcast.panel.io.reading.raw_table import Table
from cohortcast.panel.roles import KINDS, Kind, Roles


@dataclass(frozen=True)
class Layout:
    """Columns by role, as far as they are known.

    "wide" has a column per series, and "rows" a column per time. The columns of a `grid` were
    unfolded into the last two.
    """

    kind: str
    ids: list[int]
    time: list[int]
    values: list[int]
    covariates: dict[int, Kind] = field(default_factory=dict)
    grid: list[int] = field(default_factory=list)

    def free(self, table: Table) -> list[int]:
        """The columns that have no role."""
        used = {*self.ids, *self.time, *self.values, *self.covariates, *self.grid}
        return [at for at in range(len(table.names)) if at not in used and not table.is_blank(at)]

    def describe(self, table: Table) -> str:
        values = self.grid or self.values
        first, last = (table.name(values[end]) for end in (0, -1))
        kinds = {"long": "long", "wide": "a column per series", "rows": "a row per series"}
        single = self.kind == "wide" and len(self.values) == 1
        kind = "a grid" if self.grid else "a single series" if single else kinds[self.kind]
        time = [at for at in self.time if not self.grid or at != self.values[0] - 1]
        roles = [
            self.ids and f"id {table.spell(self.ids)}",
            time and f"time {table.spell(time)}" + " and the header" * bool(self.grid),
            not time and self.kind != "rows" and "no time column",
            f"value {first!r}" if len(values) == 1 else f"values {first!r} to {last!r}",
        ]
        for role in KINDS:
            columns = [at for at, own in self.covariates.items() if own == role]
            roles.append(columns and f"{role} {table.spell(columns)}")
        if unused := [at for at in self.free(table) if table.names[at]]:
            flags = "--static" if self.kind == "rows" else "--known, --past or --static"
            roles.append(f"not using {table.spell(unused, 12)}, which {flags} would add")
        return f"{kind} ({'; '.join(role for role in roles if isinstance(role, str))})"


def named_columns(table: Table, hints: Hints, roles: Roles) -> Layout:
    """What the user has said of the columns."""
    ids, time, values = table.find(hints.id), table.find(hints.time), table.find(hints.value)
    covariates = roles.locate(table.find, table.names)
    # An id may be a static covariate too.
    taken = [
        *ids,
        *time,
        *values,
        *(at for at in covariates if at not in ids or covariates[at] != "static"),
    ]
    if repeated := [at for at, count in Counter(taken).items() if count > 1]:
        raise InputError(f"The column {table.spell(repeated[:1])} has two roles. Give it one.")
    return Layout(hints.layout or "", ids, time, values, covariates)
