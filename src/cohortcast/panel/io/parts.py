"""A panel that stays on disk, in parts that any worker can map into its memory.

Each file is parsed once, into plain arrays in a scratch folder that all workers see. What travels
is a `Part`, which is little more than a path.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from uuid import uuid4

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import DataWarning, InputError, name_some, warn
from cohortcast._runtime.messages import message_of
from cohortcast._runtime.parallel import spread
from cohortcast.panel.covariates import Covariate, Covariates, merged_columns
from cohortcast.panel.gaps import RULES
from cohortcast.panel.outline import outline
from cohortcast.panel.panel import Panel, offsets_of
from cohortcast.panel.time.calendar import Calendar

Reader = Callable[[Path], Panel]

_COVARIATE_ARRAYS = ("table", "offsets", "first_steps", "constants")


@dataclass(frozen=True)
class Part:
    """The series of the file `source`, stored in `folder`.

    `stored` are its covariates as they were read, and `columns` as all parts share them.
    """

    source: Path
    folder: Path
    calendar: Calendar
    missing: str
    stored: tuple[Covariate, ...] = ()
    columns: tuple[Covariate, ...] = ()
    holidays: str | None = None

    def load(self, name: str) -> np.ndarray:
        return np.asarray(np.load(self.folder / f"{name}.npy", mmap_mode="r"))

    def store(self, name: str, array: np.ndarray) -> None:
        """All or nothing, so that a task may die and be run again."""
        draft = self.folder / f"{uuid4().hex}.npy"
        np.save(draft, array)
        draft.replace(self.folder / f"{name}.npy")

    def discard(self, name: str) -> None:
        (self.folder / f"{name}.npy").unlink(missing_ok=True)

    def panel(self, named: bool = True) -> Panel:
        """Unless `named`, the series are numbered, which saves making their ids."""
        values, observed, offsets = map(self.load, ("values", "observed", "offsets"))
        ids = self.load("ids") if named else np.arange(len(offsets) - 1)
        ids = ids.astype(object) if ids.dtype.kind == "U" else ids
        starts, covariates = self.load("starts"), self._covariates()
        return Panel(
            values, observed, offsets, ids, starts, self.calendar, self.missing, covariates
        )

    def _covariates(self) -> Covariates | None:
        if not (self.columns or self.holidays):
            return None
        timed = tuple(column for column in self.stored if column.kind != "static")
        arrays = {name: self.load(f"covariate_{name}") for name in _COVARIATE_ARRAYS}
        own = Covariates(timed, static=self.stored[len(timed) :], holidays=self.holidays, **arrays)
        return own.like(self.columns)


@dataclass(frozen=True)
class Selection:
    """Some series of several parts, which are read wherever `panel` is called."""

    shares: list[tuple[Part, np.ndarray]]
    calendar: Calendar

    def panel(self) -> Panel:
        taken = [part.panel().take(positions) for part, positions in self.shares]
        if not taken:
            return outline(np.zeros(0, dtype=np.int64), self.calendar)
        values, observed, lengths, starts, ids = (
            np.concatenate([getattr(panel, field) for panel in taken])
            for field in ("values", "observed", "lengths", "starts", "ids")
        )
        ids = ids.astype(str).astype(object) if ids.dtype == object else ids
        given = [panel.covariates for panel in taken if panel.covariates]
        covariates = Covariates.joined(given) if given else None
        offsets, missing = offsets_of(lengths), taken[0].missing
        return Panel(values, observed, offsets, ids, starts, self.calendar, missing, covariates)


@dataclass(frozen=True)
class PartedPanel:
    """The series of all parts in order. Part `j` has those from `edges[j]` to `edges[j + 1]`."""

    parts: list[Part]
    edges: np.ndarray
    lengths: np.ndarray

    @property
    def calendar(self) -> Calendar:
        return self.parts[0].calendar

    @cached_property
    def outline(self) -> Panel:
        return outline(self.lengths, self.calendar)

    def beside(self, per_series: np.ndarray) -> list[tuple[Part, np.ndarray]]:
        """Each part with its share of an array."""
        return list(zip(self.parts, np.split(per_series, self.edges[1:-1]), strict=True))

    def select(self, positions: np.ndarray) -> Selection:
        """The series at these sorted positions."""
        own = np.split(positions, np.searchsorted(positions, self.edges[1:-1]))
        shares = [(self.parts[j], at - self.edges[j]) for j, at in enumerate(own) if len(at)]
        return Selection(shares, self.calendar)


def store_parts(files: Sequence[Path], scratch: Path, read: Reader) -> PartedPanel:
    """Parse the files, each of which holds whole series, into the existing folder `scratch`."""
    places = [(file, scratch / str(index)) for index, file in enumerate(files)]
    with warnings.catch_warnings():
        # A worker's warnings would be lost, so gaps are counted and reported once, from here.
        warnings.filterwarnings("ignore", "Filled", DataWarning)
        surveys = spread("read parts", partial(_store, read), places)
    parts, lengths, hashes, gaps = zip(*surveys, strict=True)
    for part in parts:
        if part.calendar.name != parts[0].calendar.name:
            raise InputError(
                f"{part.source} is {part.calendar.name}, but {parts[0].source} is "
                f"{parts[0].calendar.name}. Resample the parts to one frequency."
            )
    columns = merged_columns([part.stored for part in parts])
    edges = offsets_of(np.array(list(map(len, lengths))))
    data = PartedPanel(
        [replace(part, columns=columns) for part in parts], edges, np.concatenate(lengths)
    )
    _refuse_split_series(data, np.concatenate(hashes))
    if sum(gaps):
        message = f"Filled {sum(gaps):,} gaps with {RULES[parts[0].missing]}."
        warn(message)
    return data


def _store(read: Reader, place: tuple[Path, Path]) -> tuple[Part, np.ndarray, np.ndarray, int]:
    """The part, its series' lengths and the hashes of their ids, and its number of gaps."""
    file, folder = place
    if not (file.exists() and folder.parent.is_dir()):
        raise InputError(
            f"A worker cannot see {file} or {folder.parent.parent}. "
            "Put the input and the output on a file system that all workers share."
        )
    try:
        panel = read(file)
    except InputError as error:
        if str(file) in str(error):
            raise
        raise InputError(f"In {file}: " + message_of(error)) from error
    folder.mkdir(exist_ok=True)
    part = Part(file, folder, panel.calendar, panel.missing)
    for name in ("values", "observed", "offsets", "starts"):
        part.store(name, getattr(panel, name))
    if given := panel.covariates:
        part = replace(part, stored=given.columns, holidays=given.holidays)
        for name in _COVARIATE_ARRAYS:
            part.store(f"covariate_{name}", getattr(given, name))
    names = panel.ids.astype(str)
    part.store("ids", names if panel.ids.dtype == object else panel.ids)
    gaps = panel.observed.size - np.count_nonzero(panel.observed)
    return (
        part,
        panel.lengths,
        pd.util.hash_array(names.astype(object), categorize=False),
        int(gaps),
    )


def _refuse_split_series(data: PartedPanel, hashes: np.ndarray) -> None:
    ordered = np.sort(hashes)
    for repeated in ordered[1:][ordered[1:] == ordered[:-1]]:
        homes: dict[str, list[Path]] = {}  # Different ids can share a hash.
        for part, positions in data.select(np.flatnonzero(hashes == repeated)).shares:
            for name in part.load("ids")[positions]:
                homes.setdefault(str(name), []).append(part.source)
        for name, files in homes.items():
            if len(files) > 1:
                raise InputError(
                    f"Series {name!r} is in {name_some(files)}. A part must hold whole series: "
                    "partition the data by unique_id, not by time."
                )
