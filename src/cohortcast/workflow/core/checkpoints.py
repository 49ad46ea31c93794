"""Finished cases on disk, so that a run that was cut short resumes.

A key covers the case's arguments and data, all the code that they lead to, and the installed
versions of all packages. A case whose code cannot all be hashed has no key, and is never reused.
"""

import hashlib
import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from joblib.hashing import NumpyHasher

from cohortcast._runtime.files import write_text
from cohortcast._runtime.plugins import import_path, is_import_path
from cohortcast.panel.panel import Panel
from cohortcast.workflow.core.cells import Case, Row, to_json
from cohortcast.workflow.core.installed import installed
from cohortcast.workflow.core.live_code import (
    MAIN,
    UnhashableCodeError,
    definition_of,
    edited_file,
    is_from_main,
    patches,
)
from cohortcast.workflow.core.locations import state_folder
from cohortcast.workflow.core.sources import Sources, hash_of, trace


@dataclass(frozen=True)
class Checkpoint:
    """The file for one case's results, and the code that its name stands for."""

    path: Path
    sources: Sources

    def read(self) -> list[Row] | None:
        try:
            return json.loads(self.path.read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):
            return None

    def write(self, results: list[Row]) -> None:
        # An edit while the case ran may have reached it, through an import inside a function.
        if not edited_file(self.sources):
            write_text(self.path, to_json(results))


class _CaseHasher(NumpyHasher):
    """Hashes a Panel by its values, and a script's or notebook's code by its content.

    Other code is hashed by its name. `modules` and `texts` collect what leads to its source.
    """

    def __init__(self) -> None:
        super().__init__(hash_name="sha1")
        self.modules, self.texts = {"cohortcast"}, set[str]()
        self._defined: dict[int, Any] = {}

    def save(self, obj: Any) -> None:
        if isinstance(obj, str):
            self.texts.add(obj)
            for name in obj.split("+"):
                if name.startswith(f"{MAIN}:") and is_import_path(name):
                    self.save(import_path(name))
        elif isinstance(obj, Panel):
            obj = obj.fingerprint()
        elif isinstance(obj, ModuleType):
            obj = obj.__name__
            # `import lab.helper` binds only `lab`.
            self.modules |= {name for name in list(sys.modules) if f"{name}.".startswith(f"{obj}.")}
        elif is_from_main(obj):
            obj = self._definition(obj)
        elif isinstance(module := getattr(obj, "__module__", None), str):
            self.modules.add(module)
        super().save(obj)

    def _definition(self, item: Any) -> Any:
        if id(item) in self._defined:
            return list(self._defined).index(id(item))
        self._defined[id(item)] = item
        content, imports = definition_of(item)
        self.modules.update(imports)
        return content


def checkpoint_of(case: Case, heading: Row) -> Checkpoint | None:
    """None for a case that cannot be pickled, such as one with a local function or a lock.

    Raises `UnhashableCodeError` if the files do not tell which code would run.
    """
    hasher = _CaseHasher()
    try:
        hasher.hash((case.work, dict(case.arguments), to_json(heading)))
        sources = _checked(hasher)
        inputs = hasher.hash(patched := patches(sources))
        sources = _checked(hasher) if patched else sources
        key = repr((inputs, hash_of(sources.paths), installed().versions)).encode()
    except UnhashableCodeError:
        raise
    except Exception:  # Pickling runs the objects' own code, which may raise anything.
        return None
    name = hashlib.sha256(key).hexdigest()[:32]
    return Checkpoint(state_folder() / "checkpoints" / f"{name}.json", sources)


def edited_in(modules: Iterable[str]) -> str:
    """As `edited_file`, for another process, whose files may lie elsewhere."""
    return edited_file(trace(["cohortcast", *modules]))


def _checked(hasher: _CaseHasher) -> Sources:
    sources = trace(hasher.modules, hasher.texts)
    if file := edited_file(sources):
        raise UnhashableCodeError(f"{file} has changed since its import. Restart Python")
    if sources.obstacle:
        raise UnhashableCodeError(sources.obstacle)
    for name in {name.partition(".")[0] for name in hasher.modules} - {MAIN}:
        module = vars(sys.modules[name]) if name in sys.modules else None
        if module and not (module.get("__file__") or module.get("__spec__")):
            raise UnhashableCodeError(f"the module {name} has no file")
    return sources
