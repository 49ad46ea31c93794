"""The long-lived servers: `make ui` and `make serve`."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from cohortcast._runtime.errors import ServerError
from cohortcast.workflow.core.locations import (
    HOST,
    MLFLOW_PORT,
    PREFECT_PORT,
    is_mlflow_served,
    mlflow_page,
    state_folder,
    tracking_uri,
)
from cohortcast.workflow.mlflow.relocation import follow_move
from cohortcast.workflow.servers.lifecycle import (
    apply_environment,
    free_port,
    prefect_server,
    running,
)
from cohortcast.workflow.suite.project import DEPLOYMENTS, require_project

__all__ = ["MLFLOW_PORT", "PREFECT_PORT", "serve", "ui"]

# The work pool that prefect.yaml names.
POOL = "cohortcast"


def ui(port: int) -> None:
    with mlflow_server(port) as processes:
        _wait(f"MLflow: {mlflow_page()}", processes)


def serve(prefect_port: int, mlflow_port: int) -> None:
    require_project(DEPLOYMENTS)
    with ExitStack() as stack:
        processes = stack.enter_context(mlflow_server(mlflow_port))
        server = stack.enter_context(prefect_server(prefect_port))
        os.environ["PREFECT_API_URL"] = server.url
        os.environ["PREFECT_HOME"] = str(state_folder() / "prefect")
        os.environ["PYTHONPATH"] = os.pathsep.join([str(Path.cwd()), *_python_path()])
        _prefect("work-pool", "create", POOL, "--type", "process", "--overwrite")
        _prefect("deploy", "--all")
        worker = ["prefect", "worker", "start", "--pool", POOL]
        prompt = {"PREFECT_WORKER_QUERY_SECONDS": "2"}
        processes.append(stack.enter_context(running("Prefect worker", worker, None, prompt)))
        _wait(
            f"Prefect: {server.url.removesuffix('/api')}\nMLflow:  {mlflow_page()}\n"
            f"In another terminal:\n  export PREFECT_API_URL={server.url}\n"
            "  .venv/bin/prefect deployment run cpagm/reproduce --param seed=1 --watch",
            processes,
        )


@contextmanager
def mlflow_server(port: int) -> Iterator[list[subprocess.Popen[bytes]]]:
    """MLflow's UI on the runs' store, unless that is a server already."""
    apply_environment()
    if is_mlflow_served():
        yield []
        return
    url = os.environ["COHORTCAST_MLFLOW_UI"] = f"http://{HOST}:{free_port(port)}"
    print("Starting MLflow.", file=sys.stderr, flush=True)
    follow_move()
    command = ["mlflow", "server", "--workers", "1", "--host", HOST, "--port", str(port)]
    settings = {
        # Not on the command line, where every user of the machine could read its password.
        "MLFLOW_BACKEND_STORE_URI": tracking_uri(),
        # Its job runners serve language models, and are a dozen processes.
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
    }
    with running("MLflow", command, f"{url}/health", settings) as process:
        yield [process]


def _python_path() -> list[str]:
    return [entry for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]


def _prefect(*arguments: str) -> None:
    command = [sys.executable, "-m", "prefect", "--no-prompt", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise ServerError(f"`prefect {' '.join(arguments)}` failed:\n{done.stdout}{done.stderr}")


def _wait(addresses: str, processes: list[subprocess.Popen[bytes]]) -> None:
    print(f"{addresses}\nReady. Press Ctrl-C to stop.", flush=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        while processes and all(process.poll() is None for process in processes):
            time.sleep(0.5)
        if processes:
            raise ServerError(f"A server stopped. See the logs in {state_folder() / 'logs'}.")
