"""Sets with covariates. Their converters make a long table, and this makes the Panel."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from cohortcast._runtime.errors import InputError
from cohortcast.datasets.entry import Converted
from cohortcast.datasets.raw.files import RawFile, RawFiles
from cohortcast.panel.convert import LONG_COLUMNS, as_panel
from cohortcast.panel.roles import KINDS, Roles


@dataclass(frozen=True)
class ThroughTable:
    """A converter. `read` turns the publisher's files into `unique_id`, `ds`, `y` and covariates.

    A file that already has those columns is taken as it is. Either then goes through `reshape`.
    """

    read: Callable[[RawFiles], pd.DataFrame | None]
    roles: Roles
    reshape: Callable[[pd.DataFrame], pd.DataFrame] | None = None

    def __call__(self, files: RawFiles) -> Converted | None:
        rows = long_table(files)
        if rows is None and (rows := self.read(files)) is None:
            return None
        rows = self.reshape(rows) if self.reshape else rows
        known, past, static = ([n for n in self.roles.names(kind) if n in rows] for kind in KINDS)
        return Converted(as_panel(rows, known=known, past=past, static=static))


def read_csv(file: RawFile, **options: Any) -> pd.DataFrame:
    with file.open() as stream:
        return pd.read_csv(stream, low_memory=False, float_precision="round_trip", **options)


def companion(files: RawFiles, name: str, *columns: str) -> pd.DataFrame:
    """A further table that the set needs, known by its columns. `name` is its published one."""
    if not (tables := files.with_columns(*columns)):
        raise InputError(f"This set also needs {name}. Give all of its files in one command.")
    return read_csv(tables[0])


def with_every_step(rows: pd.DataFrame, step: str, *keys: str) -> pd.DataFrame:
    """With a row for each step that a series skips, to which covariates can be joined.

    The columns `keys` name a series.
    """
    spans = rows.groupby(list(keys))["ds"].agg(first="min", last="max").reset_index()
    steps = pd.DataFrame({"ds": pd.date_range(rows["ds"].min(), rows["ds"].max(), freq=step)})
    grid = spans.merge(steps, how="cross")
    grid = grid.loc[grid["ds"].between(grid["first"], grid["last"]), [*keys, "ds"]]
    return grid.merge(rows, how="outer", on=[*keys, "ds"])


def long_table(files: RawFiles) -> pd.DataFrame | None:
    """A CSV or Parquet file that already has `unique_id`, `ds` and `y`."""
    if tables := files.with_columns(*LONG_COLUMNS):
        return read_csv(tables[0], dtype={"unique_id": str})
    if file := files.named("*.parquet"):
        with file.open() as stream:
            rows = pd.read_parquet(stream)
        return rows if set(LONG_COLUMNS) <= set(rows.columns) else None
    return None
