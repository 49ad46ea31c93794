"""Where runs keep their state and their logs. Each place has an environment variable."""

import os
from pathlib import Path

HOST = "127.0.0.1"
MLFLOW_PORT = 5000


def state_folder() -> Path:
    """For checkpoints, and the files of the servers that cohortcast starts."""
    return Path(os.environ.get("COHORTCAST_STATE") or ".cohortcast").resolve()


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{Path('mlflow.db').resolve()}"


def sqlite_file() -> Path | None:
    """MLflow's database, unless a server or another kind of database holds the runs."""
    scheme, _, path = tracking_uri().partition(":///")
    return Path(path.partition("?")[0]).resolve() if scheme == "sqlite" else None


def mlflow_ui() -> str:
    """The address that links to runs begin with."""
    served = tracking_uri() if tracking_uri().startswith("http") else f"http://{HOST}:{MLFLOW_PORT}"
    return without_password(os.environ.get("COHORTCAST_MLFLOW_UI") or served).rstrip("/")


def without_password(url: str) -> str:
    scheme, separator, rest = url.partition("://")
    return scheme + separator + (rest if scheme == "sqlite" else rest.rpartition("@")[2])
