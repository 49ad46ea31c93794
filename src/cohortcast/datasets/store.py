"""The folder of prepared data sets, and reading from it."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from cohortcast._runtime.errors import InputError, unknown
from cohortcast.datasets.catalogue import CATALOGUE, GROUPS, NAME, benchmark_of, is_benchmark
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.entry import Entry, Shape
from cohortcast.datasets.own import ADDED, packaged_entry, packaged_names, usual_protocol
from cohortcast.datasets.papers import resolve
from cohortcast.datasets.prepared import is_prepared, read_prepared
from cohortcast.datasets.protocol import Protocol
from cohortcast.panel.gaps import fill_gaps
from cohortcast.panel.panel import Panel

# In a raw folder: the options with which its file was added.
RECIPE = ".options.json"


def store() -> Path:
    return Path(os.environ.get("COHORTCAST_DATA") or "data")


def file_of(name: str) -> Path:
    return store() / f"{name}.parquet"


def raw_folder(name: str) -> Path:
    return store() / "raw" / name


def prepared_path(name: str) -> Path:
    """Where a data set's prepared file is, or will be: in $COHORTCAST_DATA, or else ./data."""
    find_entry(name)
    return file_of(name)


def stored_names() -> list[str]:
    return sorted(path.stem for path in store().glob("*.parquet") if is_known(path.stem))


def is_known(name: str) -> bool:
    """Whether this names a benchmark, an extract, a package's set or one that was added."""
    return is_benchmark(name) or name in packaged_names() or _was_added(name)


def is_ready(name: str) -> bool:
    """Whether `load` would find this set."""
    return is_known(name) and (file_of(name).is_file() or is_bundled(name))


def is_extract(name: str) -> bool:
    return benchmark_of(name) not in (None, name)


def is_bundled(name: str) -> bool:
    return find_entry(name).bundled is not None and not is_extract(name)


def find_entry(name: str) -> Entry:
    if benchmark := benchmark_of(name):
        return CATALOGUE[benchmark]
    if name in packaged_names():
        return packaged_entry(name)
    if _was_added(name):
        return ADDED
    if name in GROUPS:
        raise InputError(f"{name} is a group. Choose one of its sets: {', '.join(GROUPS[name])}.")
    names = dict.fromkeys([*CATALOGUE, *GROUPS, *packaged_names(), *stored_names()])
    raise unknown("data set", name, names)


def _was_added(name: str) -> bool:
    """The store may be a folder in which users keep other files too."""
    if not NAME.fullmatch(name):
        return False
    return (raw_folder(name) / RECIPE).is_file() or is_prepared(file_of(name))


def load(name: str, *, missing: str = "last") -> Dataset:
    """A set of the store or of a package, with gaps filled by the rule `missing`.

    It never downloads.
    """
    entry, path = find_entry(name), file_of(name)
    if path.is_file():
        data, complete = read_prepared(path, missing)
    elif entry.bundled and not is_extract(name):
        data = entry.bundled()
        data = replace(data, panel=_refilled(data.panel, missing))
        complete = entry.shape is None or entry.shape.fits(data.panel)
    else:
        raise InputError(f"The data set {name!r} is not in {store()}. {how_to_get(name)}")
    shape = Shape.of(data.panel)
    partial = (
        "" if complete else f"Partial: {shape} (series × steps), not the papers' {entry.shape}."
    )
    protocol = entry.protocol or data.protocol or usual_protocol(data.panel)
    return Dataset(
        name=name,
        panel=data.panel,
        complete=complete,
        protocol=protocol if complete else _within_a_third(protocol, shape.steps),
        protocols=resolve(entry.protocols, data.panel),
        note=f"{partial} {data.note}".strip(),
        attributes=data.attributes,
    )


def _refilled(panel: Panel, missing: str) -> Panel:
    values = np.where(panel.observed, panel.values, np.nan)
    fill_gaps(values, panel.offsets, missing, panel.calendar.season)
    return replace(panel, values=values, missing=missing)


def _within_a_third(protocol: Protocol, steps: int) -> Protocol:
    """Fewer windows, if a short extract would otherwise keep too little for training."""
    return replace(protocol, n_windows=max(1, min(protocol.n_windows, steps // 3 // protocol.h)))


def how_to_get(name: str, *, by_download: bool = True) -> str:
    entry, benchmark = find_entry(name), benchmark_of(name)
    if benchmark is None:
        first = f"`cohortcast data fetch {name}`, or " if by_download else ""
        return f"Run {first}`cohortcast data add {name} FILE`."
    if name != benchmark:
        advice = f"It is an extract of {benchmark}: run `cohortcast data add {name} FILE`."
    else:
        first = f"Run `cohortcast data fetch {name}`. Or get" if entry.sources else "Get"
        advice = (
            f"{first if by_download else 'Get'} {entry.by_hand} from {entry.page} "
            f"and run `cohortcast data add {name} FILE`."
        )
    related = [other for other in stored_names() if benchmark_of(other) == benchmark]
    if related := [other for other in related if other != name]:
        advice += f" Already there: {', '.join(related)}."
    return advice
