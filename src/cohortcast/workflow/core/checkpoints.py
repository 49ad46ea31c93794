"""Finished cases on disk, so that a run that was cut short resumes.

A key covers the case's arguments and data, the source that they come from, and the installed
versions of all packages. Nothing else is reused.
"""

import hashlib
import json
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from pickle import PicklingError
from typing import Any

from joblib.hashing import NumpyHasher

from cohortcast._runtime.files import write_text
from cohortcast.panel.panel import Panel
from cohortcast.workflow.core.cells import Case, Row, to_json
from cohortcast.workflow.core.locations import state_folder
from cohortcast.workflow.core.sources import source_hash, unit_of


class _CaseHasher(NumpyHasher):
    """Hashes a Panel by its values, and notes the code that a case refers to."""

    def __init__(self) -> None:
        super().__init__(hash_name="sha1")
        self.units = {"cohortcast"}

    def save(self, obj: Any) -> None:
        module = getattr(obj, "__module__", None)
        if isinstance(module, str):
            self.units.add(unit_of(module))
        super().save(obj.fingerprint() if isinstance(obj, Panel) else obj)


def checkpoint_of(case: Case, heading: Row) -> Path | None:
    """The file for this case's results. One that cannot be hashed, such as a lambda, has none."""
    hasher = _CaseHasher()
    try:
        inputs = hasher.hash((case.work, dict(case.arguments), to_json(heading)))
    except (PicklingError, AttributeError, TypeError):
        return None
    code = [source_hash(unit) for unit in sorted(hasher.units)]
    key = hashlib.sha256(repr((inputs, code, _installed_versions())).encode()).hexdigest()
    return state_folder() / "checkpoints" / f"{key[:32]}.json"


def read_checkpoint(path: Path | None) -> list[Row] | None:
    try:
        return json.loads(path.read_text(encoding="utf-8")) if path else None
    except (FileNotFoundError, ValueError):
        return None


def write_checkpoint(path: Path | None, results: list[Row]) -> None:
    if path:
        write_text(path, to_json(results))


@cache
def _installed_versions() -> list[str]:
    return sorted({f"{package.name} {package.version}" for package in distributions()})
