"""The data of `make papers`: what the store has, what must be fetched, and what stands in."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from urllib.parse import urlsplit

from cohortcast._runtime.errors import CohortcastError
from cohortcast.datasets import fetch
from cohortcast.datasets.catalogue import benchmark_of
from cohortcast.datasets.prepared import read_header
from cohortcast.datasets.store import (
    file_of,
    find_entry,
    how_to_get,
    is_bundled,
    raw_folder,
    stored_names,
)

# Experiment -> data set -> profile -> hours on one core.
Papers = Mapping[str, Mapping[str, Mapping[str, float]]]

_UNITS = {"months": 730.0, "days": 24.0, "hours": 1.0, "minutes": 1 / 60}


@dataclass(frozen=True)
class Supply:
    """`used` is the benchmark, an extract of it, or nothing. `remedy` gets the complete set."""

    name: str
    used: str | None
    remedy: str = ""

    @property
    def outcome(self) -> str:
        if self.used == self.name:
            return "partial"
        return f"the extract {self.used} stands in" if self.used else "left out"


def plan(papers: Papers, profile: str, offline: bool) -> str:
    names = dict.fromkeys(name for sets in papers.values() for name in sets)
    lines = ["Data", *(f"  {name:<22}{_source_of(name, offline)}" for name in names)]
    lines += ["", f"Experiments at the profile {profile}, and their rough time on one core"]
    total = 0.0
    for experiment, sets in papers.items():
        total += (hours := sum(costs.get(profile, 0.0) for costs in sets.values()))
        lines.append(f"  {experiment:<22}{_roughly(hours):<12}{', '.join(sets)}")
    lines.append(f"  {'in all':<22}{_roughly(total):<12}on the complete sets; less on extracts")
    lines += ["", "Ctrl-C stops it. The same command then goes on from the last finished method."]
    return "\n".join(lines)


def obtain(name: str, offline: bool) -> Supply:
    """The set, fetched if need be. Failing that, the largest extract of it in the store."""
    try:
        if offline and not _is_local(name):
            return _stand_in(name, how_to_get(name))
        header = read_header(fetch(name))
    except CohortcastError as error:
        print(error, file=sys.stderr, flush=True)
        return _stand_in(name, how_to_get(name, by_download=False))
    if header["complete"] or benchmark_of(name) != name:
        return Supply(name, name)
    if find_entry(name).sources:
        return Supply(name, name, f"Run `cohortcast data fetch {name} --force`.")
    return Supply(name, name, how_to_get(name))


def _stand_in(name: str, remedy: str) -> Supply:
    supply = Supply(name, _largest_extract(name), remedy)
    print(f"Going on without {name}: {supply.outcome}.", file=sys.stderr, flush=True)
    return supply


def _is_local(name: str) -> bool:
    return file_of(name).is_file() or is_bundled(name) or raw_folder(name).is_dir()


def _largest_extract(name: str) -> str | None:
    extracts = [other for other in stored_names() if other != name == benchmark_of(other)]
    shapes = {other: shape for other in extracts if (shape := _stored_shape(other))}
    return max(shapes, key=lambda other: prod(shapes[other]), default=None)


def _stored_shape(name: str) -> tuple[int, int] | None:
    """Series and steps, unless the file is damaged."""
    try:
        series, steps = read_header(file_of(name))["shape"][:2]
    except CohortcastError:
        return None
    return series, steps


def _source_of(name: str, offline: bool) -> str:
    entry = find_entry(name)
    if file_of(name).is_file():
        if not (shape := _stored_shape(name)):
            return "in the store, but damaged"
        whole = read_header(file_of(name))["complete"]
        return "in the store" + ("" if whole else ", partial: {:,} × {:,}".format(*shape))
    if _is_local(name):
        return "to prepare, with no download"
    extract = _largest_extract(name)
    instead = f"the extract {extract}" if extract else "left out"
    if offline or not entry.sources:
        return f"not in the store; {instead}"
    host = urlsplit(entry.sources[0][0].url).hostname
    return f"to fetch from {host} ({entry.shape}); else {instead}"


def _roughly(hours: float) -> str:
    """To one significant figure."""
    unit = next((unit for unit, size in _UNITS.items() if hours >= 2 * size), None)
    return f"{float(f'{hours / _UNITS[unit]:.1g}'):,.0f} {unit}" if unit else "a minute"
