"""Filling the store. Raw files stay in `raw/NAME/`, so that a prepared file can be rebuilt."""

import shutil
import zlib
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from zipfile import BadZipFile

from cohortcast._runtime.errors import InputError, name_some
from cohortcast._runtime.files import PathLike, atomic_folder, check_outputs
from cohortcast.datasets.catalogue import CATALOGUE, entry_of
from cohortcast.datasets.download import download
from cohortcast.datasets.entry import Converted, Shape
from cohortcast.datasets.prepared import read_header, write_prepared
from cohortcast.datasets.raw.files import RawFiles
from cohortcast.datasets.store import how_to_get, prepared_path, store
from cohortcast.panel.io.files import read_panel


def fetch(name: str, *, force: bool = False) -> Path:
    """Make sure that a data set is prepared, and return its file.

    It is built from the raw files that the store kept, or else from its source. `force` goes back
    to the source and replaces what is in the store; a set without one is rebuilt.
    """
    entry, path, kept = entry_of(name), prepared_path(name), _raw_folder(name)
    has_source = name in CATALOGUE and bool(entry.bundled or entry.sources)
    if path.is_file() and not force:
        read_header(path)
    elif kept.is_dir() and not (force and has_source):
        _write(name, _convert(name, kept))
    elif not has_source:
        raise InputError(f"{name!r} cannot be downloaded. {how_to_get(name)}")
    elif entry.bundled:
        _write(name, entry.bundled())
        shutil.rmtree(kept, ignore_errors=True)
    else:
        _download(name)
    return path


def add(name: str, *files: PathLike, force: bool = False) -> Path:
    """Prepare a data set from files in its raw format, or from one plain table.

    Anything but the full shape is marked as partial, as is every extract (NAME_LABEL). Only
    `force` lets a partial set replace a complete one.
    """
    path, given = prepared_path(name), [Path(file) for file in files]
    for file in given:
        if not file.is_file():
            raise InputError(f"There is no file {file}. Check the path.")
    if not given or len({file.name for file in given}) < len(given):
        raise InputError("Give at least one file, and no two of the same name.")
    check_outputs(given, [path])
    with _new_raw_folder(name) as folder:
        for file in given:
            shutil.copyfile(file, folder / file.name)
        data = _convert(name, folder)
        loses = not (force or _is_complete(name, data)) and path.is_file()
        if loses and read_header(path)["complete"]:
            raise InputError(
                f"The store has all of {name}, and this is only {Shape.of(data.panel)} (series × "
                f"steps). Add it as an extract, such as {name}_small, or pass --force. "
                f"{_lacks(name, data)}".strip()
            )
        _write(name, data)
    return path


def _download(name: str) -> None:
    entry, failures = entry_of(name), []
    for source in entry.sources:
        try:
            with _new_raw_folder(name) as folder:
                for file in source:
                    download(file, folder)
                data = _convert(name, folder)
                if not _is_complete(name, data):
                    found = Shape.of(data.panel)
                    raise InputError(
                        f"{source[0].url}: it holds {found} (series × steps) with "
                        f"{found.values:,} values, not the whole {entry.shape}. "
                        f"{_lacks(name, data)}".strip()
                    )
                _write(name, data)
            return
        except InputError as error:
            failures.append(f"  {error}")
    advice = how_to_get(name, by_download=False)
    raise InputError("\n".join([f"Cannot fetch {name}.", *failures, advice]))


def _convert(name: str, folder: Path) -> Converted:
    paths, convert = sorted(folder.iterdir()), entry_of(name).convert
    names = ", ".join(path.name for path in paths)
    try:
        if convert and (data := convert(RawFiles(paths))):
            return data
        if len(paths) != 1:
            raise InputError(f"{names} are not raw files of {name}. Give one plain table instead.")
        return Converted(read_panel(paths[0]))
    except InputError as error:
        # The user knows the file by its name, not by where our copy lies.
        raise InputError(str(error).replace(str(folder / "_")[:-1], "")) from error
    except (BadZipFile, EOFError, LookupError, OSError, TypeError, ValueError, zlib.error) as error:
        raise InputError(
            f"Cannot read {names} as {name} ({str(error).strip()}). It may be cut short or "
            "edited: get it again, or give a plain table."
        ) from error


def _is_complete(name: str, data: Converted) -> bool:
    entry = entry_of(name)
    return name in CATALOGUE and entry.shape.fits(data.panel) and not entry.lacking(data.panel)


def _lacks(name: str, data: Converted) -> str:
    names = entry_of(name).lacking(data.panel)
    return f"It lacks the covariates {name_some(names)}." if names else ""


def _write(name: str, data: Converted) -> None:
    data = replace(data, note=f"{data.note} {_lacks(name, data)}".strip())
    write_prepared(prepared_path(name), data, _is_complete(name, data))


def _raw_folder(name: str) -> Path:
    return store() / "raw" / name


def _new_raw_folder(name: str) -> AbstractContextManager[Path]:
    """An empty folder that becomes the set's raw folder on success, and vanishes otherwise."""
    try:
        _raw_folder(name).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {store()}: {error.strerror}. Set COHORTCAST_DATA to another folder."
        ) from error
    return atomic_folder(_raw_folder(name))
