"""Downloading one file, with progress, retries and its checksum."""

import hashlib
import sys
import time
from pathlib import Path

from tqdm import tqdm

from cohortcast._runtime.errors import InputError
from cohortcast._runtime.files import atomic_path
from cohortcast.datasets.entry import Download

PAUSES = (1.0, 4.0)  # Seconds before each further attempt.
TIMEOUT = 30.0
_WORTH_RETRYING = (408, 429)


def download(file: Download, folder: Path) -> None:
    """Put the file in `folder` whole and verified, or not at all."""
    pauses = list(PAUSES)
    with atomic_path(folder / file.filename) as draft:
        while True:
            problem, may_pass = _attempt(file, draft)
            if not problem:
                return
            if not (may_pass and pauses):
                raise InputError(f"{file.url}: {problem}.")
            print(f"{file.filename}: {problem}; trying again.", file=sys.stderr)
            time.sleep(pauses.pop(0))


def _attempt(file: Download, draft: Path) -> tuple[str, bool]:
    """What went wrong, if anything, and whether another attempt may go better."""
    import pooch
    import requests

    # pooch tests the bar for truth before it sets the total, which tqdm allows only with one.
    with tqdm(
        desc=file.filename,
        total=1,
        unit="B",
        unit_scale=True,
        mininterval=0.2 if sys.stderr.isatty() else 20,
    ) as bar:
        fetch = pooch.HTTPDownloader(progressbar=bar, chunk_size=1 << 16, timeout=TIMEOUT)
        try:
            fetch(file.url, str(draft), None)
        except requests.RequestException as error:
            bar.leave = False
            if error.response is None:
                return f"the connection failed ({type(error).__name__})", True
            status = error.response.status_code
            return f"the server answered {status}", status >= 500 or status in _WORTH_RETRYING
    if file.checksum:
        found = checksum(draft, file.checksum.partition(":")[0])
        if found != file.checksum:
            return f"the checksum is not the published one: {found}, not {file.checksum}", True
    with draft.open("rb") as stream:
        if stream.read(200).lstrip().lower().startswith((b"<!doctype html", b"<html")):
            return "the server sent a web page, not the file", False
    return "", False


def checksum(path: Path, kind: str) -> str:
    """As "sha256:HEX", or as "git:HEX", the id that `git hash-object` prints."""
    blob_header = f"blob {path.stat().st_size}\0".encode()
    digest = hashlib.sha1(blob_header) if kind == "git" else hashlib.new(kind)
    with path.open("rb") as stream:
        return f"{kind}:{hashlib.file_digest(stream, lambda: digest).hexdigest()}"
