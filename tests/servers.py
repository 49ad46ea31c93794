"""Real servers on loopback, for the length of a test."""

import os
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from cohortcast.workflow.locations import HOST
from cohortcast.workflow.servers import free_port, running

ROOT = Path(__file__).parents[1]


@contextmanager
def dask_cluster(folder, workers=2, memory_limit="0"):
    """`dask scheduler`, and that many `dask worker`s of one thread each. Yields its `.address`."""
    from distributed import Client

    port = free_port()
    address, local = f"tcp://{HOST}:{port}", ["--host", HOST, "--no-dashboard"]
    local += ["--dashboard-address", f"{HOST}:0"]
    settings = {"PYTHONPATH": str(ROOT), "COHORTCAST_THREADS": "1", "OMP_NUM_THREADS": "1"}
    worker = ["dask", "worker", address, *local, "--nthreads", "1"]
    worker += ["--memory-limit", str(memory_limit), "--local-directory", str(folder)]
    with ExitStack() as stack:
        with patch.dict(os.environ, COHORTCAST_STATE=str(folder)):
            scheduler = ["dask", "scheduler", *local, "--port", str(port)]
            stack.enter_context(running("Dask scheduler", scheduler, None, settings))
            for _ in range(workers):
                stack.enter_context(running("Dask worker", worker, None, settings))
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield SimpleNamespace(address=address)
