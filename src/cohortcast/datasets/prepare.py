"""Filling the store. Raw files stay in `raw/NAME/`, so that a prepared file can be rebuilt."""

import json
import shutil
import zlib
from contextlib import AbstractContextManager
from dataclasses import replace
from difflib import get_close_matches
from lzma import LZMAError
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

from python_calamine import CalamineError

from cohortcast._runtime.errors import InputError, name_some, warn
from cohortcast._runtime.files import PathLike, atomic_folder, check_outputs
from cohortcast._runtime.messages import Message
from cohortcast.datasets.catalogue import CATALOGUE, GROUPS, NAME, is_benchmark
from cohortcast.datasets.download import download
from cohortcast.datasets.entry import Converted, Entry, Shape
from cohortcast.datasets.own import ADDED, check_reading, usual_protocol
from cohortcast.datasets.prepared import read_header, write_prepared
from cohortcast.datasets.raw.files import RawFiles
from cohortcast.datasets.store import (
    RECIPE,
    file_of,
    find_entry,
    how_to_get,
    is_extract,
    is_known,
    raw_folder,
    store,
)
from cohortcast.panel.io.files import read_panel

_UNREADABLE = (
    *(BadZipFile, CalamineError, EOFError, LZMAError, OSError, zlib.error),
    *(LookupError, TypeError, ValueError),
)


def fetch(name: str, *, force: bool = False) -> Path:
    """Make sure that a data set is prepared, and return its file.

    It is built from the raw files that the store kept, or else from its source. `force` goes back
    to the source and replaces what is in the store; a set without one is rebuilt.
    """
    entry, path, kept = find_entry(name), file_of(name), raw_folder(name)
    has_source = not is_extract(name) and bool(entry.bundled or entry.sources)
    if path.is_file() and not force:
        read_header(path)
    elif kept.is_dir() and not (force and has_source):
        _write(name, _convert(name, kept))
    elif not has_source:
        raise InputError(f"{name!r} cannot be downloaded. {how_to_get(name, by_download=False)}")
    elif entry.bundled:
        _write(name, entry.bundled())
        shutil.rmtree(kept, ignore_errors=True)
    else:
        _download(name)
    return path


def add(
    name: str,
    *files: PathLike,
    force: bool = False,
    h: int | None = None,
    windows: int | None = None,
    **reading: Any,
) -> Path:
    """Prepare a data set from files in its raw format, or from one plain table.

    A name that the catalogue lacks makes a set of your own, whose backtest has `windows` windows
    of `h` steps. Further keywords go to `read_panel`, for a plain table.

    Of a benchmark, anything but the full shape is marked as partial, as is every extract
    (NAME_LABEL). Only `force` lets a partial set replace a complete one.
    """
    path, given = file_of(name), [Path(file) for file in files]
    if not is_known(name):
        _check_new_name(name)
    recipe = _recipe(name, h, windows, reading)
    for file in given:
        if not file.is_file():
            raise InputError(f"There is no file {file}. Check the path.")
    if not given or len({file.name for file in given}) < len(given):
        raise InputError("Give at least one file, and no two of the same name.")
    check_outputs(given, [path])
    with _new_raw_folder(name) as folder:
        for file in given:
            shutil.copyfile(file, folder / file.name)
        if reading or not is_benchmark(name):
            (folder / RECIPE).write_text(json.dumps(recipe), encoding="utf-8")
        data = _convert(name, folder)
        loses = not (force or _is_complete(name, data)) and path.is_file()
        if loses and read_header(path)["complete"]:
            raise InputError(
                Message(
                    "The store has all of {}, and this is only {} (series × steps). Add it as an "
                    "extract, such as {}_small, or pass {force:True}.{}",
                    name,
                    Shape.of(data.panel),
                    name,
                    f" {_lacks(name, data)}".rstrip(),
                )
            )
        _write(name, data)
    return path


def _check_new_name(name: str) -> None:
    if not NAME.fullmatch(name) or name in GROUPS:
        raise InputError(
            f"{name!r} cannot name a data set. Use letters, digits, - and _, and no group's name."
        )
    for taken in (file_of(name), raw_folder(name)):
        if taken.exists():
            raise InputError(f"{taken} is in the way of the set {name}. Choose another name.")
    for close in get_close_matches(name, CATALOGUE, n=1, cutoff=0.85):
        warn(f"{name!r} becomes a data set of your own. The benchmark is called {close!r}.")


def _recipe(
    name: str, h: int | None, windows: int | None, reading: dict[str, Any]
) -> dict[str, Any]:
    backtest = {key: n for key, n in (("h", h), ("n_windows", windows)) if n is not None}
    if backtest and is_benchmark(name):
        raise InputError(
            f"{name} has a benchmark's horizon and windows. Leave them out, or choose a new name."
        )
    if "missing" in reading:
        raise InputError(Message("The store keeps gaps open. Give {missing} when you use the set."))
    return {"backtest": backtest, "reading": check_reading(reading)}


def _entry(name: str) -> Entry:
    """While a new set is being added, the store does not know it yet."""
    return find_entry(name) if is_benchmark(name) else ADDED


def _download(name: str) -> None:
    entry, failures = _entry(name), []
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
    paths = sorted(path for path in folder.iterdir() if path.name != RECIPE)
    names, convert = ", ".join(path.name for path in paths), _entry(name).convert
    try:
        recipe = json.loads((folder / RECIPE).read_bytes()) if (folder / RECIPE).is_file() else {}
        if convert and not recipe and (data := convert(RawFiles(paths))):
            return data
        if len(paths) != 1:
            raise InputError(f"{names} are not raw files of {name}. Give one plain table instead.")
        panel, backtest = read_panel(paths[0], **recipe.get("reading", {})), recipe.get("backtest")
        protocol = replace(usual_protocol(panel), **backtest) if backtest else None
        return Converted(panel, protocol=protocol)
    except InputError as error:
        # The user knows the file by its name, not by where our copy lies.
        if (ours := str(folder / "_")[:-1]) not in str(error):
            raise
        raise InputError(str(error).replace(ours, "")) from error
    except _UNREADABLE as error:
        raise InputError(
            f"Cannot read {names} as {name} ({str(error).strip()}). It may be cut short or "
            "edited: get it again, or give a plain table."
        ) from error


def _is_complete(name: str, data: Converted) -> bool:
    entry = _entry(name)
    if entry.shape is None:
        return True
    return name in CATALOGUE and entry.shape.fits(data.panel) and not entry.lacking(data.panel)


def _lacks(name: str, data: Converted) -> str:
    names = _entry(name).lacking(data.panel)
    return f"It lacks the covariates {name_some(names)}." if names else ""


def _write(name: str, data: Converted) -> None:
    data = replace(data, note=f"{data.note} {_lacks(name, data)}".strip())
    write_prepared(file_of(name), data, _is_complete(name, data))


def _new_raw_folder(name: str) -> AbstractContextManager[Path]:
    """An empty folder that becomes the set's raw folder on success, and vanishes otherwise."""
    try:
        raw_folder(name).parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write to {store()}: {error.strerror}. Set COHORTCAST_DATA to another folder."
        ) from error
    return atomic_folder(raw_folder(name))
