import gzip
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from cohortcast.datasets import CATALOGUE, download


@pytest.fixture
def store(tmp_path, monkeypatch):
    """An empty store, and a catalogue in which no real address is left."""
    monkeypatch.setenv("COHORTCAST_DATA", str(tmp_path / "store"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(download, "PAUSES", (0, 0))
    for name, entry in CATALOGUE.items():
        monkeypatch.setitem(CATALOGUE, name, replace(entry, sources=()))
    return tmp_path / "store"


@pytest.fixture
def amend(store, monkeypatch):
    return lambda name, **changes: monkeypatch.setitem(
        CATALOGUE, name, replace(CATALOGUE[name], **changes)
    )


class Handler(BaseHTTPRequestHandler):
    """Serves `server.files`, after one answer for each of `server.faults`: a status, or words.

    "cut" sends half of the body, and "clipped" all but its last digit. "unsized" states no length,
    "chunked" sends chunks, "gzip" packs the body, and "part" calls it a range.
    """

    def do_GET(self):
        name = self.path.lstrip("/")
        self.server.requests.append(name)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if isinstance(fault, int) or name not in self.server.files:
            return self.send_error(fault or 404)
        body = self.server.files[name]
        words = (fault or "").split()
        sent = body[: len(body) // 2] if "cut" in words else body
        sent = sent[:-2] if "clipped" in words else sent
        self.send_response(206 if "part" in words else 200)
        if "gzip" in words:
            self.send_header("Content-Encoding", "gzip")
            sent = gzip.compress(sent)[:-8]
        if "chunked" in words:
            self.send_header("Transfer-Encoding", "chunked")
            sent = b"%x\r\n%b\r\n" % (len(sent), sent) + b"0\r\n\r\n" * (sent == body)
        elif "unsized" not in words:
            self.send_header("Content-Length", len(sent if {"gzip", "part"} & {*words} else body))
        self.end_headers()
        self.wfile.write(sent)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.files, running.faults, running.requests = {}, [], []
        running.url = f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()
