"""The files that hold a module's code, and the code of all that it imports. Nothing is imported.

A module stands for its whole package. A package that sets `SEPARATE_PARTS = True` promises that
its modules and subpackages reach one another only by import statements, and then a module stands
for its own part. Imports are not followed into installed packages, which have versions.
"""

import ast
import hashlib
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.machinery import PathFinder, all_suffixes
from importlib.util import find_spec, resolve_name
from pathlib import Path

from cohortcast._runtime.plugins import is_import_path
from cohortcast.workflow.core.installed import installed, is_installed

_CODE = (".py", ".pyi", ".pyx", ".so", ".pyd")
_SETTINGS = (".yaml", ".yml", ".toml", ".csv", ".json", ".txt")
_WEIGHTS = (".npy", ".npz", ".pt", ".pkl", ".joblib", ".safetensors")
_SUFFIXES = _CODE + _SETTINGS + _WEIGHTS
_IMPORT_CALLS = {"import_module", "__import__"}
# With these, the source does not tell which code runs.
LOADERS = {"exec", "run_path", "run_module", "spec_from_file_location", "SourceFileLoader"}
LOADERS |= {"attach_stub", "CDLL", *_IMPORT_CALLS}


@dataclass
class Sources:
    """What `trace` found.

    `paths` are files and folders. `entries` are the top files of installed packages. Both map to
    the top-level packages that may hold objects of theirs. `modules` are those that were read.
    """

    paths: dict[Path, set[str]] = field(default_factory=dict)
    entries: dict[Path, set[str]] = field(default_factory=dict)
    modules: dict[str, Path] = field(default_factory=dict)
    obstacle: str = ""


@dataclass(frozen=True)
class Outline:
    """What a source file refers to. `loader` names a call that loads code by another way."""

    tree: ast.Module
    imports: frozenset[str]
    texts: frozenset[str]
    loader: str


def trace(modules: Iterable[str], texts: Iterable[str] = ()) -> Sources:
    """Any of the `texts` that names a model leads to that model's module."""
    found, locate, plugins = Sources(), cache(_files_on_import), installed().plugin_modules
    pending = [(name, "") for name in (*modules, *modules_named(texts, plugins))]
    while pending:
        name, importer = pending.pop()
        package = name.partition(".")[0]
        holders, chain = {package, importer} - {""}, locate(name)
        if not chain:
            continue
        top = next(iter(chain.values()))
        if package != "cohortcast" and is_installed(top):
            found.entries.setdefault(top, set()).update(holders)
            continue
        unit = top.parent if top.name == "__init__.py" else top
        found.paths.setdefault(unit, set()).update(holders)
        for module, file in chain.items():
            if package != "cohortcast" and file.suffix == ".py" and module not in found.modules:
                found.modules[module] = file
                if outline := _read(module, file, unit, found):
                    others = (*outline.imports, *modules_named(outline.texts, plugins))
                    pending += [(other, package) for other in others]
    return found


def sources_of(*modules: str, texts: Iterable[str] = ()) -> list[Path]:
    """The files and folders that `trace` finds, apart from cohortcast's own."""
    own = Path(__file__).resolve().parents[2]
    return sorted(trace(modules, texts).paths.keys() - {own})


def hash_of(paths: Iterable[Path]) -> str:
    """Of the files' content and names. Where the paths lie does not matter."""
    digests = [
        (file.removeprefix(str(path.parent)), _digest(file, _stamp(file)))
        for path in paths
        for file in files_in(path)
    ]
    return hashlib.sha256(repr(sorted(digests)).encode()).hexdigest()


def files_in(path: Path) -> Iterator[str]:
    """As text: this runs for each case, and making a `Path` costs more than reading a folder."""
    if not path.is_dir():
        yield str(path)
    for folder, folders, names in os.walk(path, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith((".", "__pycache__"))]
        wanted = (name for name in names if name.endswith(_SUFFIXES) and name[0] != ".")
        yield from (f"{folder}{os.sep}{name}" for name in wanted)


def outline_of(module: str, file: Path) -> Outline:
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    return _outline(file, package, _stamp(file))


def modules_named(texts: Iterable[str], plugins: Mapping[str, str]) -> Iterator[str]:
    """As in "mylab:Spectrum+var", or by the name of a plug-in."""
    for name in (name for text in texts for name in text.split("+")):
        if name in plugins or is_import_path(name):
            yield plugins.get(name) or name.partition(":")[0]


def _read(module: str, file: Path, unit: Path, found: Sources) -> Outline | None:
    """The file's outline. Its obstacles and data files are noted in `found`."""
    try:
        outline = outline_of(module, file)
    except (SyntaxError, ValueError, ImportError, OSError):
        found.obstacle = f"{file} cannot be read as Python"
        return None
    if outline.loader:
        found.obstacle = f"{file} loads code with {outline.loader}"
    # A lone module's weights or settings. Those of a package are in its folder.
    for text in outline.texts if file == unit else ():
        if text.endswith(_SUFFIXES) and (data := file.parent / text).is_file():
            found.paths.setdefault(data, set()).add(module.partition(".")[0])
    return outline


@cache
def _outline(file: Path, package: str, stamp: object) -> Outline:
    tree = ast.parse(file.read_bytes())
    imports, texts, loader = set[str](), set[str](), ""
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                imports |= {alias.name for alias in names}
            case ast.ImportFrom(module, names, level):
                start = resolve_name("." * level + (module or ""), package)
                imports |= {f"{start}.{alias.name}" for alias in names}
            case ast.Constant(str(text)) if len(text) < 200:
                texts.add(text)
            case ast.Call(ast.Name(called) | ast.Attribute(_, called), arguments):
                first = getattr(arguments[0], "value", None) if arguments else None
                if called in _IMPORT_CALLS and isinstance(first, str) and first[:1] != ".":
                    imports.add(first)
                elif called in LOADERS:
                    loader = called
            case ast.FunctionDef() if any(map(_extends_search_path, ast.walk(node))):
                loader = "sys.path"
    return Outline(tree, frozenset(imports), frozenset(texts), loader)


def _extends_search_path(node: ast.AST) -> bool:
    match node:
        case ast.Attribute(ast.Attribute(ast.Name("sys"), "path"), "insert" | "append" | "extend"):
            return True
    return False


def _files_on_import(name: str) -> dict[str, Path]:
    """The modules that importing `name` runs, outermost first, as far as they exist."""
    chain, folders = {}, list[str]()
    parts = name.split(".")
    if not parts[0].isidentifier() or parts[0] == "__main__":
        return {}
    for depth, part in enumerate(parts, 1):
        module = ".".join(parts[:depth])
        if (loaded := sys.modules.get(module)) is not None:
            own = getattr(loaded, "__dict__", {})
            file, folders = own.get("__file__"), list(own.get("__path__") or ())
        elif depth == 1:
            # `plugins.import_path` looks in the working directory too.
            spec = find_spec(module) or PathFinder.find_spec(module, [str(Path.cwd())])
            file = spec.origin if spec and spec.has_location else None
            folders = list(spec.submodule_search_locations or ()) if spec else []
        else:
            places = [Path(folder, part) for folder in folders]
            files = [place / "__init__.py" for place in places]
            files += [Path(f"{place}{suffix}") for place in places for suffix in all_suffixes()]
            file = next(filter(Path.is_file, files), None)
            folders = [str(place) for place in places if place.is_dir()]
        if file:
            path = Path(file).resolve()
            if parts[0] == "cohortcast" or is_installed(path):
                return {module: path}
            if depth > 1 or not getattr(loaded, "__dict__", {}).get("SEPARATE_PARTS"):
                chain[module] = path
    return chain


def _stamp(file: Path | str) -> tuple[int, ...]:
    status = os.stat(file)  # noqa: PTH116
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


@cache
def _digest(file: str, stamp: object) -> str:
    with Path(file).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
