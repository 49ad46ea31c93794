"""The folder of prepared data sets, and reading from it."""

import os
from dataclasses import replace
from pathlib import Path

from cohortcast._runtime.errors import InputError
from cohortcast.datasets.catalogue import CATALOGUE, entry_of, is_benchmark
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.entry import Shape
from cohortcast.datasets.papers import resolve
from cohortcast.datasets.prepared import read_prepared
from cohortcast.datasets.protocol import Protocol


def store() -> Path:
    return Path(os.environ.get("COHORTCAST_DATA") or "data")


def prepared_path(name: str) -> Path:
    """Where a data set's prepared file is, or will be: in $COHORTCAST_DATA, or else ./data."""
    entry_of(name)
    return store() / f"{name}.parquet"


def stored_names() -> list[str]:
    return sorted(path.stem for path in store().glob("*.parquet") if is_benchmark(path.stem))


def load(name: str, *, missing: str = "last") -> Dataset:
    """A benchmark or an extract of one, with gaps filled by the rule `missing`. Never downloads."""
    entry, path = entry_of(name), prepared_path(name)
    if path.is_file():
        data, complete = read_prepared(path, missing)
    elif entry.bundled and name in CATALOGUE:
        data = entry.bundled()
        data = replace(data, panel=replace(data.panel, missing=missing))
        complete = entry.shape.fits(data.panel)
    else:
        raise InputError(f"The data set {name!r} is not in {store()}. {how_to_get(name)}")
    shape = Shape.of(data.panel)
    partial = (
        "" if complete else f"Partial: {shape} (series × steps), not the papers' {entry.shape}."
    )
    return Dataset(
        name=name,
        panel=data.panel,
        complete=complete,
        protocol=entry.protocol if complete else _within_a_third(entry.protocol, shape.steps),
        protocols=resolve(entry.protocols, data.panel),
        note=f"{partial} {data.note}".strip(),
        attributes=data.attributes,
    )


def _within_a_third(protocol: Protocol, steps: int) -> Protocol:
    """Fewer windows, if a short extract would otherwise keep too little for training."""
    return replace(protocol, n_windows=max(1, min(protocol.n_windows, steps // 3 // protocol.h)))


def how_to_get(name: str, *, by_download: bool = True) -> str:
    entry, benchmark = entry_of(name), name.partition("_")[0]
    if name != benchmark:
        advice = f"It is an extract of {benchmark}: run `cohortcast data add {name} FILE`."
    else:
        first = f"Run `cohortcast data fetch {name}`. Or get" if entry.sources else "Get"
        advice = (
            f"{first if by_download else 'Get'} {entry.by_hand} from {entry.page} "
            f"and run `cohortcast data add {name} FILE`."
        )
    related = [other for other in stored_names() if other.partition("_")[0] == benchmark]
    if related := [other for other in related if other != name]:
        advice += f" Already there: {', '.join(related)}."
    return advice
