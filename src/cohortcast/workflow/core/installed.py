"""The installed packages, as far as they decide a result."""

import os
import sys
import sysconfig
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import distributions
from pathlib import Path

from cohortcast._runtime.plugins import MODELS

_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()


@dataclass(frozen=True)
class Installed:
    """`plugin_modules` gives the module of each model that a package adds."""

    versions: list[str]
    plugin_modules: dict[str, str]


def is_installed(file: Path) -> bool:
    """The source of an editable package is not."""
    in_site = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return in_site or file.is_relative_to(_STANDARD_LIBRARY)


def installed() -> Installed:
    """Read again only after an install, as from a notebook."""
    records = set()
    for folder in sys.path:
        with suppress(OSError), os.scandir(folder or ".") as entries:
            records |= {(e.path, e.stat().st_mtime_ns) for e in entries if e.name.endswith("-info")}
    return _survey(frozenset(records))


@lru_cache(maxsize=1)
def _survey(records: object) -> Installed:
    versions, plugins = {sys.version}, dict[str, str]()
    for package in distributions():
        # What comes from a folder or a repository changes without a new version.
        content = package.read_text("direct_url.json") and package.read_text("RECORD")
        metadata = package.metadata
        versions.add(f"{metadata['Name']} {metadata['Version']} {content}")
        plugins |= {entry.name: entry.module for entry in package.entry_points.select(group=MODELS)}
    return Installed(sorted(versions), plugins)
