"""What a run of an experiment reads: its settings, data and code."""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from uuid import uuid4

from cohortcast._runtime.files import write_text
from cohortcast.workflow.core.installed import installed, is_installed
from cohortcast.workflow.core.sources import hash_of, modules_named, sources_of, trace
from cohortcast.workflow.suite.discovery import find_experiment, in_checkout
from cohortcast.workflow.suite.params import names_in


@dataclass(frozen=True)
class Inputs:
    """`datasets` are sets of the store, and `files` the user's own data.

    `code` lies in the project and `outside` does not. `untraced` says that some code cannot be
    found, or loads other code in a way that its source does not show.
    """

    settings: Mapping[str, Any]
    datasets: list[str]
    files: list[str]
    code: list[str]
    outside: list[Path]
    untraced: bool

    @property
    def data(self) -> list[str]:
        return [*(f"data/{name}.parquet" for name in self.datasets), *self.files]

    def write(self, file: Path) -> None:
        """The settings and the hashes, which are the same on every machine."""
        record = {
            "settings": self.settings,
            "data": {path: _sha256(Path(path)) for path in self.data},
            "code": {path: hash_of([Path(path)]) for path in self.code},
            # Untraced code may have changed at any time.
            "outside": uuid4().hex if self.untraced else hash_of(self.outside),
        }
        write_text(file, json.dumps(record, indent=2, default=str) + "\n")


def inputs_of(experiment: str, settings: Mapping[str, Any], known: Sequence[str] = ()) -> Inputs:
    """`known` is the code of the experiment itself. With it, the experiment is not imported."""
    names: list[str] = []
    files: list[Path] = []
    if settings.get("datasets"):
        from cohortcast import datasets

        names, files = datasets.inputs_of(settings["datasets"])
    modules = list(modules_named(names_in(settings), installed().plugin_modules))
    modules += [] if known else [_module_of(experiment)]
    found = trace(modules)
    tops = {module.partition(".")[0] for module in modules}
    # A package that was installed again may hold other code under the same version.
    packages = {
        top.parent if top.name == "__init__.py" else top
        for top in found.entries
        if {top.parent.name, top.stem} & tops
    }
    paths = {*(Path(path).resolve() for path in known), *sources_of(*modules), *packages}
    if not in_checkout():
        paths.add(Path(__file__).resolve().parents[2])
    inside = {path for path in paths if path.is_relative_to(Path.cwd()) and not is_installed(path)}
    return Inputs(
        settings,
        names,
        [file.as_posix() for file in files],
        sorted(Path(os.path.relpath(path)).as_posix() for path in inside),
        sorted(paths - inside),
        untraced=bool(found.obstacle) or not all(map(_is_found, modules)),
    )


def _is_found(module: str) -> bool:
    found = trace([module])
    return bool(found.paths or found.entries)


def _module_of(experiment: str) -> str:
    run = find_experiment(experiment).run
    return getattr(run, "func", run).__module__


def _sha256(path: Path) -> str:
    digest = hashlib.sha256()
    for file in _files(path):
        digest.update(file.relative_to(path).as_posix().encode())
        with file.open("rb") as stream:
            hashlib.file_digest(stream, lambda: digest)
    return digest.hexdigest()


def _files(path: Path) -> Iterator[Path]:
    return filter(Path.is_file, sorted(path.rglob("*")) if path.is_dir() else [path])
