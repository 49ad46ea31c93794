"""Raw files by name, whether they lie loose, gzipped or inside a zip archive."""

import gzip
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from copy import copy
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import IO, Self, cast

# Kaggle's archives hold further archives.
_DEEPEST_ARCHIVE = 2


@dataclass(frozen=True)
class RawFile:
    """A file, or a member of an archive. Archives are read in place, never unpacked.

    `members` leads to it through the archives, the outermost first.
    """

    path: Path
    members: tuple[str, ...] = ()

    @property
    def _stored_name(self) -> str:
        return PurePosixPath(self.members[-1] if self.members else self.path.name).name.lower()

    @property
    def name(self) -> str:
        """In lower case, without folders or `.gz`."""
        return self._stored_name.removesuffix(".gz")

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            for member in self.members:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(member))
            if self._stored_name.endswith(".gz"):
                stream = cast(IO[bytes], stack.enter_context(gzip.open(stream)))
            yield stream

    def first_line(self) -> str:
        """The start of the text, without a byte-order mark or quotes."""
        with self.open() as stream:
            line = stream.readline(1 << 16)
        text = line.decode("utf-8-sig", errors="replace").partition("\r")[0]
        return text.replace('"', "").strip()


class RawFiles:
    """The files that a user gave or that were downloaded."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.files = [file for path in paths for file in _contents(RawFile(path))]

    def without(self, files: Sequence[RawFile]) -> Self:
        others = copy(self)
        others.files = [file for file in self.files if file not in files]
        return others

    def named(self, *patterns: str) -> RawFile | None:
        """The file that matches the earliest of these lower-case patterns."""
        matches = (file for wanted in patterns for file in self.files if fnmatch(file.name, wanted))
        return next(matches, None)

    def with_columns(self, *columns: str) -> list[RawFile]:
        """The CSV files whose header has all of these names."""
        tables = (file for file in self.files if file.name.endswith((".csv", ".txt")))
        return [file for file in tables if set(columns) <= set(file.first_line().split(","))]


def _contents(file: RawFile) -> list[RawFile]:
    if not file.name.endswith(".zip") or len(file.members) == _DEEPEST_ARCHIVE:
        return [file]
    with file.open() as stream, zipfile.ZipFile(stream) as archive:
        names = [item.filename for item in archive.infolist() if not item.is_dir()]
    members = [(*file.members, name) for name in names if not name.startswith("__MACOSX/")]
    return [inner for member in members for inner in _contents(RawFile(file.path, member))]
