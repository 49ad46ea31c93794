"""The catalogue's entries, from the table panels.toml."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cohortcast._runtime.errors import InputError, name_some
from cohortcast._runtime.progress import progress
from cohortcast.datasets.corpus import converters
from cohortcast.datasets.corpus.selection import Selection
from cohortcast.datasets.entry import Converted, Entry, Shape, on_github
from cohortcast.datasets.protocol import Protocol
from cohortcast.datasets.raw.files import RawFiles
from cohortcast.datasets.raw.formats import read_table
from cohortcast.datasets.raw.tables import long_table
from cohortcast.panel.convert import LONG_COLUMNS, as_panel


@dataclass(frozen=True)
class _Converter:
    """Takes the publisher's files under their own names, or the finished panel as a long table."""

    filenames: tuple[str, ...]
    to_rows: Callable[[converters.Tables], pd.DataFrame]
    selection: Selection
    protocol: Protocol

    def __call__(self, files: RawFiles) -> Converted | None:
        if (rows := long_table(files)) is not None:
            return Converted(as_panel(rows[list(LONG_COLUMNS)]))
        given = {file.name: file for file in files.files}
        absent = [name for name in self.filenames if name.lower() not in given]
        if len(absent) == len(self.filenames):
            return None
        if absent:
            raise InputError(
                f"This set also needs {name_some(absent)}. Give all of its files in one command."
            )
        tables = {
            name.partition(".")[0]: read_table(given[name.lower()])
            for name in progress(self.filenames, "reading")
        }
        return Converted(as_panel(self.selection.apply(self.to_rows(tables), self.protocol)))


def _entry(name: str, row: dict[str, Any]) -> Entry:
    protocol, (repository, commit, folder) = Protocol(**row["backtest"]), row["source"]
    files = tuple(
        on_github(repository, commit, folder + file, blob) for file, blob in row["files"].items()
    )
    selection = Selection(**row["select"])
    return Entry(
        title=row["title"],
        page=f"https://github.com/{repository}/tree/{commit}/{folder}",
        credit=row["credit"],
        terms=row["terms"],
        shape=Shape(*row["shape"]),
        protocol=protocol,
        sources=(files,),
        by_hand=name_some(list(row["files"])),
        convert=_Converter(tuple(row["files"]), getattr(converters, name), selection, protocol),
    )


_TABLE = tomllib.loads(Path(__file__).with_name("panels.toml").read_text(encoding="utf-8"))
CORPUS = {name: _entry(name, row) for name, row in _TABLE.items()}
