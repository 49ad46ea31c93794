"""Where the code that is running differs from what its files hold, or has no file."""

import ast
import dis
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from importlib.util import resolve_name
from types import CodeType, FunctionType, MethodType
from typing import Any

from cohortcast._runtime.import_times import earliest_imports
from cohortcast.workflow.core.sources import LOADERS, Sources, files_in, outline_of

MAIN = "__main__"


class UnhashableCodeError(Exception):
    """The message says why."""


def edited_file(sources: Sources) -> str:
    """A file that has changed since the code in it may have been imported, if there is one."""
    imported = earliest_imports()
    for path, holders in (sources.paths | sources.entries).items():
        since = min((imported[name] for name in holders if name in imported), default=None)
        if since is None:
            continue
        for file in files_in(path):
            try:
                status = os.stat(file)  # noqa: PTH116
            except OSError:
                return file
            # A move keeps the time of modification, but not that of change, which Windows lacks.
            if (status.st_mtime if sys.platform == "win32" else status.st_ctime) > since:
                return file
    return ""


def patches(sources: Sources) -> dict[str, Any]:
    """What was put into modules after their import: other constants, and a script's functions."""
    found: dict[str, Any] = {}
    for name, module in list(sys.modules.items()):
        if name in sources.modules or name.startswith("cohortcast."):
            found |= _from_main(name, name, getattr(module, "__dict__", {}))
        if name in sources.modules:
            body = outline_of(name, sources.modules[name]).tree.body
            found |= _changed_constants(name, body, vars(module))
    return found


def _from_main(module: str, place: str, namespace: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in list(namespace.items()):
        if type(value) is FunctionType or issubclass(type(value), type):
            if is_from_main(value):
                yield f"{place}.{name}", value
            elif isinstance(value, type) and place == module == value.__module__:
                yield from _from_main(module, f"{place}.{name}", vars(value))


def _changed_constants(
    place: str, body: Iterable[ast.stmt], namespace: Mapping[str, Any]
) -> Iterator[tuple[str, Any]]:
    for node in body:
        match node:
            case ast.ClassDef(name) if isinstance(namespace.get(name), type):
                yield from _changed_constants(f"{place}.{name}", node.body, vars(namespace[name]))
            case ast.Assign([ast.Name(name)], value) | ast.AnnAssign(ast.Name(name), _, value):
                if value and name in namespace and _differs(namespace[name], value):
                    yield f"{place}.{name}", namespace[name]


def _differs(live: Any, source: ast.expr) -> bool:
    try:
        written = ast.literal_eval(source)
    except (ValueError, TypeError):
        return False
    # An empty container is there to be filled, as a cache is.
    return written not in ([], {}, set()) and repr(live) != repr(written)


def is_from_main(item: Any) -> bool:
    """Whether it is a function or a class of a script or a notebook."""
    if isinstance(item, FunctionType):
        return MAIN in (item.__globals__.get("__name__"), item.__module__)
    if getattr(item, "__module__", None) != MAIN or isinstance(item, MethodType):
        return False
    # A cached or compiled function keeps its original as `__wrapped__`.
    return isinstance(item, type) or (
        type(item).__module__ != MAIN and hasattr(item, "__wrapped__")
    )


def definition_of(item: Any) -> tuple[Any, list[str]]:
    """All that decides what such a function or class does, and the modules that it imports."""
    if isinstance(item, type):
        members = {name: _unbound(value) for name, value in vars(item).items()}
        own = {name: value for name, value in members.items() if _is_written(name, value)}
        fields = repr(vars(item).get("__pydantic_fields__"))
        return (item.__qualname__, type(item), item.__bases__, own, fields), []
    if not isinstance(item, FunctionType):
        return (type(item), item.__wrapped__), []
    cells = [cell.cell_contents for cell in item.__closure__ or ()]
    used, imports = {}, []
    for code in _nested(item.__code__):
        if loader := next(iter({"globals", "eval", *LOADERS}.intersection(_called(code))), None):
            raise UnhashableCodeError(f"{item.__qualname__} finds code with {loader}")
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for at, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in item.__globals__:
                used[step.argval] = item.__globals__[step.argval]
            elif step.opname == "IMPORT_NAME":
                level, names = steps[at - 2].argval, steps[at - 1].argval or ["*"]
                start = resolve_name("." * level + step.argval, item.__globals__.get("__package__"))
                imports += [f"{start}.{name}" for name in names]
    defaults = item.__defaults__, item.__kwdefaults__
    return (_content(item.__code__), defaults, cells, used, vars(item)), imports


def _called(code: CodeType) -> Iterator[str]:
    """The names that it uses. `model.eval()` is not Python's `eval`."""
    for step in dis.get_instructions(code):
        if step.opcode in dis.hasname and (step.argval != "eval" or step.opname == "LOAD_GLOBAL"):
            yield step.argval


def _unbound(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget, member.fset
    if isinstance(member, cached_property):
        return member.func
    return member.__func__ if isinstance(member, classmethod | staticmethod) else member


def _is_written(name: str, member: Any) -> bool:
    """Not what Python, `abc`, a dataclass or pydantic has added to a class."""
    if name.startswith("__") and name.endswith("__"):
        return name != "__repr__" and is_from_main(member)
    return name != "_abc_impl"


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _content(constant: Any) -> Any:
    """Without file names and line numbers, which differ each time that a cell is run."""
    if isinstance(constant, frozenset):
        return sorted(map(repr, constant))
    if not isinstance(constant, CodeType):
        return "..." if constant is ... else constant
    names = constant.co_names, constant.co_varnames, constant.co_freevars, constant.co_flags
    constants = [_content(inner) for inner in constant.co_consts]
    return constant.co_code, constant.co_exceptiontable, names, constants
