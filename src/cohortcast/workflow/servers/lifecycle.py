"""Starts, checks and stops the servers that a run needs. All listen on loopback."""

import os
import re
import socket
import ssl
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import httpx
from filelock import FileLock

from cohortcast._runtime.errors import ServerError
from cohortcast.workflow.core.locations import HOST, state_folder, without_password

STARTUP_SECONDS = 300
ANSWER_SECONDS = 10
RESUME = "Finished results are kept: run the command again to resume."

# No telemetry, little chatter, and few retries, so that a lost server is reported soon.
ENVIRONMENT = {
    "DO_NOT_TRACK": "1",
    "DVC_NO_ANALYTICS": "1",
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": str(ANSWER_SECONDS),
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    "PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT": "60",
    "PREFECT_CLIENT_MAX_RETRIES": "2",  # A busy server answers 503, at times twice.
    "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL",
    "PREFECT_LOGGING_INTERNAL_LEVEL": "CRITICAL",
}
# A server that lives for one command schedules nothing.
_IDLE_SERVICES = ("SCHEDULER", "LATE_RUNS", "FOREMAN", "PAUSE_EXPIRATIONS", "CANCELLATION_CLEANUP")


@dataclass(frozen=True)
class PrefectServer:
    url: str
    private: bool

    def check(self) -> None:
        if not (error := self._connection_error()):
            return
        remedy = "" if self.private else " Start it, or unset PREFECT_API_URL to use a private one."
        login = "PREFECT_API_AUTH_STRING or PREFECT_API_KEY"
        cause = refusal(error, "PREFECT_API_SSL_CERT_FILE", login) or f"does not answer.{remedy}"
        address = without_password(self.url)
        raise ServerError(f"The Prefect server at {address} {cause} {RESUME}") from None

    def answers(self) -> bool:
        return not self._connection_error()

    def _connection_error(self) -> str:
        """Prefect's own client asks a given server, with its settings for TLS and login."""
        if self.private:
            return "" if answers(f"{self.url}/health") else "no answer"
        from prefect import get_client
        from prefect.settings import PREFECT_API_URL, temporary_settings

        try:
            with (
                temporary_settings({PREFECT_API_URL: self.url}),
                get_client(sync_client=True) as client,
            ):
                client.read_flows(limit=1)
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            return repr(error)
        return ""


def refusal(message: str, certificate: str, login: str) -> str | None:
    """If a client's message is about TLS or the login: the cause, and the variables to set."""
    if "CERTIFICATE_VERIFY_FAILED" in message:
        return f"has a certificate that cannot be verified. Set {certificate} to its CA's file."
    if re.search(r"(code |error '|^)40[13]\b|UNAUTHENTICATED|PERMISSION_DENIED", message):
        return f"refuses the login. Set {login}."
    return None


def apply_environment() -> None:
    """Prefect and MLflow read these when imported. What the user has set stands."""
    for key, value in ENVIRONMENT.items():
        os.environ.setdefault(key, value)


@contextmanager
def prefect_server(port: int | None = None) -> Iterator[PrefectServer]:
    """The server that `PREFECT_API_URL` names, or a private one. On a given port it has a UI."""
    apply_environment()
    if port is None and (given := os.environ.get("PREFECT_API_URL")):
        server = PrefectServer(given.rstrip("/"), private=False)
        server.check()
        yield server
        return
    home = state_folder() / "prefect"
    home.mkdir(parents=True, exist_ok=True)
    settings = {"PREFECT_HOME": str(home)}
    if port is None:
        settings |= {f"PREFECT_SERVER_SERVICES_{name}_ENABLED": "false" for name in _IDLE_SERVICES}
        settings["PREFECT_SERVER_UI_ENABLED"] = "false"
    print("Starting a Prefect server.", file=sys.stderr, flush=True)
    with ExitStack() as stack:
        # Two servers must not create the same database at once.
        with FileLock(home / "starting.lock"):
            port = free_port(port)
            url = settings["PREFECT_API_URL"] = f"http://{HOST}:{port}/api"
            command = ["uvicorn", "--factory", "prefect.server.api.server:create_app"]
            command += ["--host", HOST, "--port", str(port), "--no-access-log"]
            stack.enter_context(running("Prefect", command, f"{url}/health", settings))
        yield PrefectServer(url, private=True)


@contextmanager
def running(
    name: str, module: Sequence[str], health: str | None, settings: Mapping[str, str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """Run `python -m *module` for the length of the block, once the URL `health` answers."""
    log = state_folder() / "logs" / f"{name.lower().replace(' ', '-')}.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    guard = [sys.executable, "-I", str(Path(__file__).with_name("guard.py"))]
    with log.open("ab") as output:
        # In a session of its own, so that it outlasts Ctrl-C until the runs are marked as ended.
        process = subprocess.Popen(
            [*guard, sys.executable, "-m", *module],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            env={**os.environ, **(settings or {})},
            start_new_session=True,
        )
    with process:
        deadline = time.monotonic() + STARTUP_SECONDS
        while health and not answers(health):
            if process.poll() is not None or time.monotonic() > deadline:
                raise ServerError(f"The {name} server did not start. See {log}.")
            time.sleep(0.25)
        yield process


def answers(url: str) -> bool:
    """Whether a server of our own is up. One that asks for credentials is."""
    try:
        reply = httpx.get(url, timeout=ANSWER_SECONDS, trust_env=False, verify=_certificates())
    except httpx.HTTPError:
        return False
    return reply.status_code < 500


@cache
def _certificates() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def free_port(wanted: int | None = None) -> int:
    try:
        with socket.create_server((HOST, wanted or 0)) as listener:
            return listener.getsockname()[1]
    except OSError as error:
        raise ServerError(f"Port {wanted} is in use. Stop its server or choose another.") from error
