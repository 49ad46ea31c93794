"""Real servers on loopback, for the length of a test."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import httpx
import psutil

from cohortcast.workflow.core.locations import HOST
from cohortcast.workflow.servers.lifecycle import free_port, running

ROOT = Path(__file__).parents[1]
PYTHONPATH = os.pathsep.join([str(ROOT / "src"), str(ROOT)])
# Far above any normal wait: it only keeps a hang from blocking the suite.
PATIENCE = 400


def wait_for(condition, process=None):
    """The first true value of `condition()`."""
    deadline, pause = time.monotonic() + PATIENCE, 0.05
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        assert process is None or process.poll() is None, process.communicate()
        time.sleep(pause)
        pause = min(1.2 * pause, 1)  # Asking costs a server time that the awaited work needs.
    return found


@contextmanager
def python(folder, *arguments, **environment):
    """Python in `folder`, in a process group of its own, as a shell would start it."""
    settings = {"PYTHONPATH": PYTHONPATH, "PREFECT_HOME": str(folder / "prefect-home")}
    settings |= {"COHORTCAST_STATE": str(folder / ".cohortcast"), **environment}
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        cwd=folder,
        env=os.environ | settings,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # A suite that runs in the background would hand down an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process, code=0):
    """What the process printed, once it has ended with this exit code and no traceback."""
    output, _ = process.communicate(timeout=PATIENCE)
    assert process.returncode == code, output
    assert "Traceback" not in output, output
    return output


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def all_ended(processes):
    def has_ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(has_ended, processes))


def mlflow_client(folder):
    """It keeps no connection, which would go on reading a database that a test has deleted."""
    from mlflow import MlflowClient

    with patch.dict(os.environ, MLFLOW_SQLALCHEMYSTORE_POOLCLASS="NullPool"):
        return MlflowClient(f"sqlite:///{folder / 'mlflow.db'}")


def mlflow_runs(folder):
    """The runs in the folder's mlflow.db, oldest first."""
    client = mlflow_client(folder)
    experiments = [experiment.experiment_id for experiment in client.search_experiments()]
    return client.search_runs(experiments, order_by=["start_time ASC"])


def follow_link(folder, link):
    """The runs that a link to a stored view lists, in its order."""
    client = mlflow_client(folder)
    experiment, key = re.search(
        r"experiments/(\d+)/runs.*viewStateShareKey=([\w-]+)", link
    ).groups()
    view = json.loads(client.get_experiment(experiment).tags[f"mlflow.sharedViewState.{key}"])
    order = f"{view['orderByKey']} {'ASC' if view['orderByAsc'] else 'DESC'}"
    return client.search_runs([experiment], view["searchFilter"], order_by=[order])


@cache
def _http():
    """One for all requests: making a client costs more than many answers."""
    return httpx.Client(trust_env=False, timeout=PATIENCE, headers={"Connection": "close"})


def tell_prefect(url, method, path, body=None):
    def answer():
        """A server whose SQLite database is locked asks to be tried again."""
        reply = _http().request(method, f"{url}/{path}", json=body)
        return reply.status_code != 503 and reply

    reply = wait_for(answer)
    assert reply.is_success, reply.text
    return reply.json() if reply.content else None


def ask_prefect(url, what, **filters):
    return tell_prefect(url, "POST", f"{what}/filter", filters)


@contextmanager
def dask_cluster(folder, workers=2, memory_limit="0"):
    """`dask scheduler`, and that many `dask worker`s of one thread each. Yields its `.address`."""
    from distributed import Client

    port = free_port()
    address, local = f"tcp://{HOST}:{port}", ["--host", HOST, "--no-dashboard"]
    local += ["--dashboard-address", f"{HOST}:0"]
    settings = {"PYTHONPATH": PYTHONPATH, "COHORTCAST_THREADS": "1", "OMP_NUM_THREADS": "1"}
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
