"""Turns text in any encoding into UTF-8."""

import codecs
import re

import numpy as np
import pyarrow as pa

from cohortcast._runtime.errors import InputError, warn
from cohortcast._runtime.messages import Message

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{page}" for page in (1250, 1251, *range(1253, 1258), 874, 932, 949, 950)]
_FOREIGN_CELL = re.compile(rb"[^,;\t\r\n\x80-\xff]{0,40}[\x80-\xff][^,;\t\r\n]{0,80}")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# What Western text lacks: a sign inside a word, a rare letter, or three accents in a row.
_NOT_WESTERN = re.compile(
    r"[^\W\d][£¥¹¼-¾¯¿×÷¤¦¨¬]|[£¥¹³¼-¾¯×÷¤¦¨¬][^\W\d]|[ŸÐÞðþ]|[^\x00-\x7f]{3}"
)


def as_utf8(data: pa.Buffer, encoding: str | None) -> pa.Buffer:
    """The same text without a byte-order mark. Valid UTF-8 is not copied."""
    head = data[:4096].to_pybytes()
    if head.startswith(codecs.BOM_UTF8):
        data, encoding = data[3:], None
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(head)
    if encoding is None and b"\0" not in head and _is_utf8(data):
        return data
    raw = data.to_pybytes()
    if encoding is None:
        raw = raw.replace(b"\0", b"")
        if (text := _mostly_utf8(raw)) is not None:
            return pa.py_buffer(text.encode())
        encoding = _guess_code_page(raw)
    try:
        return pa.py_buffer(raw.decode(encoding).lstrip("\ufeff").encode())
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            Message(
                "Line {:,} is not {} text. Name the file's encoding with {encoding}.",
                line,
                encoding,
            )
        ) from error


def _is_utf8(data: pa.Buffer) -> bool:
    bounds = pa.py_buffer(np.array([0, data.size], dtype=np.int64))
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, bounds, data]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    if len(re.findall(rb"[\0-\x08\x0e-\x1a]", head.rstrip(b"\0"))) > 1 + len(head) / 100:
        raise InputError(
            "The file is not a table. Give CSV, TSV, JSON, Parquet, Feather, xlsx, .tsf or .npy."
        )
    return None


def _mostly_utf8(raw: bytes) -> str | None:
    """UTF-8 with a few stray bytes, as when a row is pasted in from an older file."""
    text = raw.decode(errors="surrogateescape")
    head = text[: 2**22]
    if 4 * len(_STRAY_BYTE.findall(head)) > len(re.findall(r"[^\0-\x7f]", head)):
        return None
    if stray := _STRAY_BYTE.search(text):
        if stray.start() >= len(head) and head.isascii():
            return None
        line = text.count("\n", 0, stray.start()) + 1
        message = f"Line {line:,} has a byte that is not UTF-8. Read such bytes as cp1252."
        warn(message)
    return _STRAY_BYTE.sub(
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def _guess_code_page(raw: bytes) -> str:
    """No file states its code page, so the guess is shown to the user."""
    first = int((np.frombuffer(raw, np.uint8) > 127).argmax())
    cells = list(dict.fromkeys(_FOREIGN_CELL.findall(raw, max(0, first - 40), first + 2**20)))[:500]
    sample, page = b" ".join(cells), "cp1252"
    western = sample.decode(page, errors="replace")
    if "\ufffd" in western or _NOT_WESTERN.search(western):
        from charset_normalizer import from_bytes

        match = from_bytes((sample + b" ") * 4, cp_isolation=[*_CODE_PAGES, "gb18030"]).best()
        page = match.encoding if match else page
    warn(
        Message(
            "The file is not UTF-8. Read it as {}, which gives {!r}. If that is wrong, give "
            "{encoding}.",
            page,
            cells[0].decode(page, errors="replace"),
        )
    )
    return page
