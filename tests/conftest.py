import os
import shutil
import sqlite3
from contextlib import ExitStack, closing
from unittest.mock import patch

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# A developer's own servers and data must never be touched by a test.
for variable in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI", "COHORTCAST_DATA"):
    os.environ.pop(variable, None)
os.environ |= {"DO_NOT_TRACK": "1", "MLFLOW_DISABLE_TELEMETRY": "true", "DVC_NO_ANALYTICS": "1"}
# The tests share the cores, and a thread pool that spins while it waits then slows them manyfold.
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


@pytest.fixture(autouse=True, scope="session")
def no_notice_of_compiling():
    """It would land in the output of whichever test came first."""
    from cohortcast.linear import jit

    jit._notice.given = True


@pytest.fixture(autouse=True)
def state_folder(tmp_path_factory, monkeypatch):
    """Each test has its own checkpoints."""
    folder = tmp_path_factory.mktemp("state")
    monkeypatch.setenv("COHORTCAST_STATE", str(folder))
    return folder


@pytest.fixture(scope="session")
def shared_prefect(tmp_path_factory):
    """A real Prefect server's address, and a copy of its database before any run."""
    from cohortcast.workflow.servers.lifecycle import prefect_server

    folder = tmp_path_factory.mktemp("prefect")
    with ExitStack() as stack:
        with patch.dict(os.environ, COHORTCAST_STATE=str(folder)):
            server = stack.enter_context(prefect_server())
        with closing(sqlite3.connect(folder / "prefect" / "prefect.db")) as database:
            database.execute("vacuum into ?", [str(folder / "empty.db")])
        yield server.url, folder / "empty.db"


@pytest.fixture(scope="session")
def prefect_url(shared_prefect):
    """For the tests that do not need to start or stop their own server."""
    return shared_prefect[0]


@pytest.fixture
def prefect_database(shared_prefect, tmp_path):
    """For the others, in `tmp_path`. Creating one is most of a server's first start."""
    home = tmp_path / ".cohortcast" / "prefect"
    home.mkdir(parents=True)
    return shutil.copy(shared_prefect[1], home / "prefect.db")
