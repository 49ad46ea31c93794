"""What the catalogue knows about one benchmark."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self
from urllib.parse import quote

import pandas as pd

from cohortcast.datasets.papers import DatedSplit
from cohortcast.datasets.protocol import PaperProtocol, Protocol
from cohortcast.datasets.raw.files import RawFiles
from cohortcast.panel.panel import Panel
from cohortcast.panel.roles import KINDS, Roles

GITHUB = "https://raw.githubusercontent.com"
KAGGLE_TERMS = "Kaggle's competition rules; not to be redistributed"


class Shape(NamedTuple):
    """Series, the longest one's steps, and observed values where their number is known."""

    series: int
    steps: int
    values: int | None = None

    @classmethod
    def of(cls, panel: Panel) -> Self:
        return cls(len(panel), int(panel.lengths.max()), int(panel.observed.sum()))

    @classmethod
    def dense(cls, series: int, steps: int) -> Self:
        return cls(series, steps, series * steps)

    def fits(self, panel: Panel) -> bool:
        found = Shape.of(panel)
        return found[:2] == self[:2] and self.values in (None, found.values)

    def __str__(self) -> str:
        return f"{self.series:,} × {self.steps:,}"


class Download(NamedTuple):
    """A file to fetch. `checksum` is "sha256:HEX" or "git:HEX" (a Git blob id), if known."""

    url: str
    filename: str
    checksum: str | None = None


def on_github(repository: str, commit: str, path: str, blob: str) -> Download:
    """A file that is pinned to a commit, and checked by its Git blob id."""
    url = f"{GITHUB}/{repository}/{commit}/{quote(path)}"
    return Download(url, path.rpartition("/")[2], f"git:{blob}")


@dataclass(frozen=True)
class Converted:
    """What a converter makes of raw files. `note` says what a reader of results should know.

    Only a set from outside the catalogue brings a `protocol`.
    """

    panel: Panel
    note: str = ""
    attributes: pd.DataFrame | None = None
    protocol: Protocol | None = None


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A benchmark. `convert` returns None for files that are not in one of its raw formats.

    Each of `sources` is the files that together make the set; they are tried in order. `bundled`
    builds a set that needs no download. `by_hand` tells a person which file to get at `page`.
    `roles` names the covariates that the complete set has. A set from outside the catalogue has
    no `shape`, and so is never partial.
    """

    title: str
    page: str
    terms: str
    credit: str = ""
    shape: Shape | None = None
    protocol: Protocol | None = None
    protocols: Mapping[str, PaperProtocol | DatedSplit] = field(default_factory=dict)
    roles: Roles = field(default_factory=Roles)
    sources: tuple[tuple[Download, ...], ...] = ()
    by_hand: str = ""
    convert: Callable[[RawFiles], Converted | None] | None = None
    bundled: Callable[[], Converted] | None = None

    def lacking(self, panel: Panel) -> list[str]:
        """The set's covariates that this panel does not have."""
        held = [column.name for column in panel.covariates.columns] if panel.covariates else []
        return [name for kind in KINDS for name in self.roles.names(kind) if name not in held]
