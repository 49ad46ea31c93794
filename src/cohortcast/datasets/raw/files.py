"""Raw files by name, whether they lie loose, gzipped or inside a zip archive."""

import gzip
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path, PurePosixPath
from typing import IO, cast


@dataclass(frozen=True)
class RawFile:
    """A file, or one `member` of an archive. Archives are read in place, never unpacked."""

    path: Path
    member: str | None = None

    @property
    def _stored_name(self) -> str:
        return PurePosixPath(self.member or self.path.name).name.lower()

    @property
    def name(self) -> str:
        """In lower case, without folders or `.gz`."""
        return self._stored_name.removesuffix(".gz")

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            stream: IO[bytes] = stack.enter_context(self.path.open("rb"))
            if self.member:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(self.member))
            if self._stored_name.endswith(".gz"):
                stream = cast(IO[bytes], stack.enter_context(gzip.open(stream)))
            yield stream

    def first_line(self) -> str:
        """The start of the text, without a byte-order mark or quotes."""
        with self.open() as stream:
            line = stream.readline(1 << 16)
        return line.decode("utf-8-sig", errors="replace").replace('"', "").strip()


class RawFiles:
    """The files that a user gave or that were downloaded."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.files = [file for path in paths for file in _contents(path)]

    def named(self, *patterns: str) -> RawFile | None:
        """The file that matches the earliest of these lower-case patterns."""
        matches = (file for wanted in patterns for file in self.files if fnmatch(file.name, wanted))
        return next(matches, None)

    def with_columns(self, *columns: str) -> list[RawFile]:
        """The CSV files whose header has all of these names."""
        tables = (file for file in self.files if file.name.endswith(".csv"))
        return [file for file in tables if set(columns) <= set(file.first_line().split(","))]


def _contents(path: Path) -> list[RawFile]:
    if path.suffix.lower() != ".zip":
        return [RawFile(path)]
    with zipfile.ZipFile(path) as archive:
        members = [item.filename for item in archive.infolist() if not item.is_dir()]
    return [RawFile(path, name) for name in members if not name.startswith("__MACOSX/")]
