"""The bytes of a file or of standard input, unpacked, and the format that they show."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa

from cohortcast._runtime.errors import InputError, name_some
from cohortcast._runtime.files import PathLike

STANDARD_INPUT = "-"
MAX_UNPACKED_BYTES = 8 * 2**30
# Tables shrink far less than this, so one that does is unpacked only while it is small.
MAX_RATIO, _SMALL_BYTES = 100, 2**28
_PACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_FORMATS = {
    b"PAR1": "parquet",
    b"ARROW1": "feather",
    b"FEA1": "feather",
    b"\xff\xff\xff\xff": "feather",
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
}
# zipfile raises RuntimeError for a password, and its subclass for an unknown method.
DAMAGED_ARCHIVE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def read_bytes(path: PathLike) -> pa.Buffer:
    """The content, with up to two layers of packing taken off, as in a zip of a .csv.gz."""
    data = _raw(path)
    try:
        data = _unpacked(_unpacked(data, data.size), data.size)
    except DAMAGED_ARCHIVE as error:
        raise InputError(f"Cannot unpack {path}: {error}. Export or download it again.") from error
    if not data.size:
        name = "Standard input" if path == STANDARD_INPUT else path
        raise InputError(f"{name} is empty. Give a file with at least one value.")
    return data


def format_of(data: pa.Buffer) -> str:
    """Judged by content, since names mislead and standard input has none."""
    start = data[:8].to_pybytes()
    return next((name for magic, name in _FORMATS.items() if start.startswith(magic)), "text")


def is_tsf(text: pa.Buffer) -> bool:
    head = text[: 2**16].to_pybytes().lower()
    return b"@attribute" in head and re.search(rb"[\r\n]@data\s", head) is not None


def _raw(path: PathLike) -> pa.Buffer:
    if path == STANDARD_INPUT:
        return pa.py_buffer(sys.stdin.buffer.read())
    try:
        if Path(path).is_file() and Path(path).stat().st_size > 2**24:
            with pa.memory_map(str(path)) as file:
                return file.read_buffer()
        return pa.py_buffer(Path(path).read_bytes())
    except FileNotFoundError as error:
        raise InputError(f"There is no file {path}. Check the path.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


def _unpacked(data: pa.Buffer, packed: int) -> pa.Buffer:
    """`packed` is the size of the file itself."""
    start = data[:8].to_pybytes()
    if unpack := next((own for magic, own in _PACKERS.items() if start.startswith(magic)), None):
        reader = pa.BufferReader(data)
        return _drain(unpack(reader), lambda: min(packed, reader.tell()))
    if not start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_growth(sum(member.file_size for member in archive.infolist()), packed)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return data
    names = [name for name in archive.namelist() if not re.search(r"(^|/)(\.|__MACOSX)|/$", name)]
    tables = [name for name in names if not re.search(r"(?i)readme|licen[cs]e|\.(md|pdf)$", name)]
    if len(tables) != 1:
        held = name_some(tables) if tables else "no data"
        raise InputError(f"The archive holds {held}. Unpack it and give one data file.")
    return _drain(archive.open(tables[0]), lambda: packed)


def _drain(stream: Any, consumed: Callable[[], int]) -> pa.Buffer:
    content = bytearray()
    with stream:
        while block := stream.read(2**24):
            content += block
            _check_growth(len(content), consumed())
    return pa.py_buffer(content)


def _check_growth(size: int, packed: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        limit = f"{MAX_UNPACKED_BYTES / 2**30:g} GB"
    elif size > max(_SMALL_BYTES, MAX_RATIO * packed):
        limit = f"{_SMALL_BYTES / 2**20:g} MB and {MAX_RATIO} times its size"
    else:
        return
    raise InputError(f"The file unpacks to more than {limit}. If that is right, unpack it first.")
