"""The cache of compiled kernels never serves stale code, and never stops a run."""

import importlib
import sys

import pytest

from cohortcast.linear import jit_cache

CALLER = """
import callee
from callee import OFFSET
from cohortcast.linear.jit import kernel

@kernel
def outer(x):
    return callee.inner(x) + OFFSET
"""
CALLEE = """
from cohortcast.linear.jit import kernel
OFFSET = {offset}

@kernel
def inner(x):
    return {factor} * x
"""


@pytest.fixture
def call(tmp_path, monkeypatch):
    """Imports the kernels anew, as a new process would. Returns `outer(1)` and the cache's hits."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "caller.py").write_text(CALLER)

    def call(factor=2, offset=0):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor=factor, offset=offset))
        jit_cache._file_hash.cache_clear()
        importlib.invalidate_caches()
        try:
            outer = importlib.import_module("caller").outer
            return outer(1.0), sum(outer.stats.cache_hits.values())
        finally:
            del sys.modules["caller"], sys.modules["callee"]

    return call


def test_a_change_in_another_file_recompiles(call):
    assert [call(), call()] == [(2, 0), (2, 1)]
    assert call(factor=3) == (3, 0)
    assert call(factor=3, offset=10) == (13, 0)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:999] + b[::-1]])
def test_a_damaged_entry_is_replaced(call, tmp_path, damage):
    call()
    for entry in tmp_path.glob("cache/*/*"):
        entry.write_bytes(damage(entry.read_bytes()))
    assert [call(), call()] == [(2, 0), (2, 1)]


def test_a_copy_elsewhere_uses_what_was_compiled(call, tmp_path, monkeypatch):
    call()
    (tmp_path / "copy").mkdir()
    (tmp_path / "caller.py").rename(tmp_path / "copy" / "caller.py")
    monkeypatch.syspath_prepend(tmp_path / "copy")
    assert call() == (2, 1)


def test_a_full_disk_only_loses_the_cache(call, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full)
    assert [call(), call()] == [(2, 0), (2, 0)]
    assert not list(tmp_path.glob("cache/*/*"))
