"""SIGTERM leaves no draft, and a program's own handler stays in charge."""

import signal

import pytest

from cohortcast._runtime.files import atomic_folder, atomic_path
from tests.samples import daily_frame
from tests.servers import finish, python

# Sends the signal when the function that is named first is called.
TERMINATED_AT = """
import os, pkgutil, signal, sys
owner, name = sys.argv.pop(1).rsplit(".", 1)
setattr(pkgutil.resolve_name(owner), name, lambda *_, **__: os.kill(os.getpid(), signal.SIGTERM))
from cohortcast.cli import main
main()
"""
BETWEEN_THE_RENAMES = """
import os, signal
from pathlib import Path
from cohortcast._runtime.files import atomic_folder

rename = Path.rename
Path.rename = lambda a, b: signal.raise_signal(signal.SIGTERM) if a.name == "new" else rename(a, b)
with atomic_folder("out") as draft:
    if not os.fork():
        signal.raise_signal(signal.SIGTERM)
    os.wait()
    (draft / "new.txt").touch()
"""


@pytest.mark.parametrize(
    ("moment", "command"),
    [
        ("xlsxwriter.workbook.Workbook.close", "forecast in/a.parquet -m seasonal-naive -o o.xlsx"),
        ("cohortcast.forecast.parted._moments", "forecast in -m armm -o out"),
        ("cohortcast.datasets.prepare._write", "data add m1-yearly_own in/a.parquet"),
    ],
)
def test_a_terminated_command_leaves_the_files_as_they_were(tmp_path, moment, command):
    for name in ("in", "tmp", "data/raw"):
        (tmp_path / name).mkdir(parents=True)
    daily_frame().to_parquet(tmp_path / "in" / "a.parquet")
    (tmp_path / "o.xlsx").write_text("earlier")
    before, scratch = set(tmp_path.rglob("*")), str(tmp_path / "tmp")
    with python(tmp_path, "-c", TERMINATED_AT, moment, *command.split(), TMPDIR=scratch) as process:
        finish(process, -signal.SIGTERM)
    assert set(tmp_path.rglob("*")) == before
    assert (tmp_path / "o.xlsx").read_text() == "earlier"


def test_a_folder_that_was_being_replaced_is_put_back_and_a_fork_removes_nothing(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "earlier.txt").touch()
    with python(tmp_path, "-c", BETWEEN_THE_RENAMES) as process:
        finish(process, -signal.SIGTERM)
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["earlier.txt", "out"]


def test_a_programs_own_handler_is_kept_and_none_of_ours_stays(tmp_path):
    received = []
    earlier = signal.signal(signal.SIGTERM, lambda *_: received.append("own"))
    try:
        with atomic_path(tmp_path / "file") as draft:
            draft.touch()
            signal.raise_signal(signal.SIGTERM)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        with atomic_folder(tmp_path / "folder"):
            pass
        assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    finally:
        signal.signal(signal.SIGTERM, earlier)
    assert received == ["own"]
    assert sorted(tmp_path.iterdir()) == [tmp_path / "file", tmp_path / "folder"]
