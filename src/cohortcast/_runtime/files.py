"""Writing so that nothing is lost: no input is replaced, and a failure leaves no half of a file."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from uuid import uuid4

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.termination import cleaning_up

PathLike = str | os.PathLike[str]
# Equal for all spellings of one file: its device and inode, or its folder's identity and its name.
_Identity = tuple[object, object]

_IGNORES_CASE = sys.platform in ("darwin", "win32")


def check_outputs(
    inputs: Iterable[PathLike | None],
    files: Iterable[PathLike | None] = (),
    folders: Iterable[PathLike | None] = (),
) -> None:
    """Refuse outputs that cannot or must not be written. Call it before the work that fills them.

    No output may be an input or another output, lie in one, or hold one. `inputs` are files or
    folders, and a folder includes what its links lead to. `folders` are outputs whose whole content
    may be replaced. None stands for what was not asked for.
    """
    taken = [
        (f"the input {path}", _lineage(place))
        for path in filter(None, inputs)
        for place in _with_linked(Path(path))
    ]
    outputs = [(path, False) for path in files if path] + [(path, True) for path in folders if path]
    for path, is_folder in outputs:
        _check_writable(path, is_folder)
        own = _lineage(Path(path))
        for name, other in taken:
            if own[0] == other[0] and not is_folder:
                raise InputError(
                    f"Writing {path} would replace another file of this run, {name}. "
                    "Choose another path."
                )
            if other[0] in own or own[0] in other:
                raise InputError(f"The output {path} overlaps {name}. Choose a path outside it.")
        taken.append((f"the output {path}", own))


def _check_writable(path: PathLike, is_folder: bool) -> None:
    target = _real(path)
    is_right_kind = os.path.isdir if is_folder else os.path.isfile
    start = [target] if is_folder else []
    folder = next(place for place in (*start, *target.parents, target) if os.path.lexists(place))
    if (os.path.lexists(target) and not is_right_kind(target)) or not folder.is_dir():
        kind = "folder" if is_folder else "file"
        raise InputError(f"Cannot write {path}: it is not a {kind}'s path. Choose another.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: no permission. Choose another path.")


def _with_linked(path: Path) -> Iterator[Path]:
    """The path and, for a folder, whatever its links lead to."""
    pending, seen = [_real(path)], set()
    while pending:
        if (place := pending.pop()) not in seen:
            seen.add(place)
            yield place
            for parent, folders, files in os.walk(place):
                entries = (Path(parent, name) for name in folders + files)
                pending += [_real(entry) for entry in entries if entry.is_symlink()]


def _lineage(path: Path) -> list[_Identity]:
    """The identities of a path, and then of the folders that it lies in. It need not exist."""
    real, lineage = _real(path), list[_Identity]()
    for place in (*reversed(real.parents), real):
        try:
            status = place.stat()
            # Some network file systems have no inode numbers.
            lineage.append((status.st_dev, status.st_ino or place))
        except OSError:
            name = place.name.casefold() if _IGNORES_CASE else place.name
            lineage.append((tuple(lineage[-1:]), name))
    return lineage[::-1]


def _real(path: PathLike) -> Path:
    """Unlike `Path.resolve`, this does not fail on a loop of links."""
    return Path(os.path.realpath(path))


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffixes, which replaces `path` on success."""
    target = _real(path)
    draft = _draft_beside(target)
    with cleaning_up(partial(_remove, draft)):
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            yield draft
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        except (PermissionError, IsADirectoryError, NotADirectoryError, FileExistsError) as error:
            raise _unwritable(path, error) from error


@contextmanager
def atomic_folder(path: PathLike) -> Iterator[Path]:
    """Yield an empty folder, which replaces `path` and all that it holds on success."""
    target = _real(path)
    with scratch_folder(beside=target) as scratch:
        draft, earlier = scratch / "new", scratch / "earlier"

        def restore() -> None:
            if earlier.exists() and not target.exists():
                earlier.rename(target)

        draft.mkdir()
        yield draft
        with cleaning_up(restore):
            if target.exists():
                target.rename(earlier)
            draft.rename(target)


@contextmanager
def scratch_folder(beside: Path | None = None) -> Iterator[Path]:
    """A folder for the length of the block: a private one, or a hidden one `beside` an output."""
    folder = _draft_beside(beside or Path(tempfile.gettempdir(), "cohortcast"))
    with cleaning_up(partial(_remove, folder)):
        try:
            folder.mkdir(0o777 if beside else 0o700, parents=True)
        except OSError as error:
            raise _unwritable(beside or folder, error) from error
        yield folder


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _draft_beside(target: Path) -> Path:
    return target.with_name(f".{uuid4().hex[:8]}-{target.name}")


def _remove(draft: Path) -> None:
    """A folder is renamed first, so that workers which are still running can add nothing to it."""
    renamed = draft.with_name(f"{draft.name}~")
    with suppress(OSError):
        if draft.is_dir():
            draft.rename(renamed)
        else:
            draft.unlink()
    for folder in (renamed, draft):
        shutil.rmtree(folder, ignore_errors=True)


def _unwritable(path: PathLike, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Choose another path.")
