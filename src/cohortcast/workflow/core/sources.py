"""The source files that a result depends on.

A result depends on the whole package that its code comes from. A package that sets
`SEPARATE_PARTS = True` promises that its modules and subpackages reach one another only by import
statements. Then a result depends on its own part, and on the parts that this one imports.
"""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

_SUFFIXES = (".py", ".yaml", ".csv", ".json")


def unit_of(module: str) -> str:
    """The package that `module` belongs to, or its part, such as "flows.deepglo"."""
    names = module.split(".")
    separate = getattr(sys.modules.get(names[0]), "__dict__", {}).get("SEPARATE_PARTS")
    return ".".join(names[: 2 if separate else 1])


def sources_of(unit: str) -> list[Path]:
    """The files and folders with the code of an imported unit."""
    package, _, part = unit.partition(".")
    location = getattr(sys.modules.get(package), "__file__", None)
    if location is None or not Path(location).is_file():
        return []
    entry = Path(location)
    if not part:
        return [entry.parent if entry.name == "__init__.py" else entry]
    found: set[Path] = set()
    pending = {part}
    while pending:
        name = pending.pop()
        for path in {entry.parent / name, entry.parent / f"{name}.py"} - found:
            if path.is_file() or any(path.glob("*.py")):
                found.add(path)
                pending.update(_imported_parts(path, entry.parent))
    return sorted(found)


@cache
def source_hash(unit: str) -> str:
    """Read once, so that a long run keeps the hash of the code that it loaded."""
    return hash_of(sources_of(unit))


def hash_of(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for file in (file for path in paths for file in _files(path) if file.suffix in _SUFFIXES):
        digest.update(file.name.encode() + file.read_bytes())
    return digest.hexdigest()


def _files(path: Path) -> list[Path]:
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]


def _imported_parts(path: Path, package: Path) -> Iterator[str]:
    for file in (file for file in _files(path) if file.suffix == ".py"):
        folders = file.parent.relative_to(package.parent).parts
        for node in ast.walk(ast.parse(file.read_bytes())):
            if not isinstance(node, ast.Import | ast.ImportFrom):
                continue
            start: list[str] = []
            if isinstance(node, ast.ImportFrom):
                start += folders[: len(folders) + 1 - node.level] if node.level else ()
                start += node.module.split(".") if node.module else ()
            for alias in node.names:
                first, *others = *start, *alias.name.split(".")
                if first == package.name:
                    yield from others[:1]
