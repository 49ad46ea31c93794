"""Downloading one file, with progress, retries and its checksum."""

import hashlib
import os
import ssl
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
    import httpx

    try:
        proven_whole = _fetch(file, draft)
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        return f"the server answered {status}", status >= 500 or status in _WORTH_RETRYING
    except httpx.HTTPError as error:
        return f"the connection failed ({type(error).__name__})", True
    if file.checksum:
        found = checksum(draft, file.checksum.partition(":")[0])
        if found != file.checksum:
            return f"the checksum is not the published one: {found}, not {file.checksum}", True
    elif not proven_whole:
        return "the server did not confirm the file's length, so it may be cut short", True
    with draft.open("rb") as stream:
        if stream.read(200).lstrip().lower().startswith((b"<!doctype html", b"<html")):
            return "the server sent a web page, not the file", False
    return "", False


def _fetch(file: Download, draft: Path) -> bool:
    """Download, and say whether the reply itself proves that nothing is missing."""
    import httpx

    # httpx itself reads only SSL_CERT_FILE, but a company's proxy is often set up through these.
    bundle = os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE")
    verify: ssl.SSLContext | bool = True
    if bundle and Path(bundle).exists():
        places = (None, bundle) if Path(bundle).is_dir() else (bundle, None)
        verify = ssl.create_default_context(cafile=places[0], capath=places[1])
    # httpx does not notice a compressed body that ends early.
    headers = {} if file.checksum else {"Accept-Encoding": "identity"}
    with httpx.stream(
        "GET", file.url, headers=headers, follow_redirects=True, timeout=TIMEOUT, verify=verify
    ) as reply:
        reply.raise_for_status()
        bar = tqdm(
            desc=file.filename,
            total=int(reply.headers.get("content-length", 0)) or None,
            unit="B",
            unit_scale=True,
            mininterval=0.2 if sys.stderr.isatty() else 20,
        )
        with bar, draft.open("wb") as stream:
            for chunk in reply.iter_bytes(1 << 16):
                stream.write(chunk)
                bar.update(reply.num_bytes_downloaded - bar.n)
    # httpx raises if a stated length or the last chunk is not reached. With neither, a broken
    # connection looks like the end of the file.
    has_end = "content-length" in reply.headers or "transfer-encoding" in reply.headers
    is_plain = reply.headers.get("content-encoding", "identity") == "identity"
    return reply.status_code == httpx.codes.OK and has_end and is_plain


def checksum(path: Path, kind: str) -> str:
    """As "sha256:HEX", or as "git:HEX", the id that `git hash-object` prints."""
    blob_header = f"blob {path.stat().st_size}\0".encode()
    digest = hashlib.sha1(blob_header) if kind == "git" else hashlib.new(kind)
    with path.open("rb") as stream:
        return f"{kind}:{hashlib.file_digest(stream, lambda: digest).hexdigest()}"
