"""Where runs keep their state and their logs. Each place has an environment variable."""

import os
from pathlib import Path
from urllib.parse import quote, urlencode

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


def mlflow_page(path: str = "", **query: str) -> str:
    """A link into MLflow's UI, which would otherwise open its view for language models."""
    served = tracking_uri() if tracking_uri().startswith("http") else f"http://{HOST}:{MLFLOW_PORT}"
    address = without_password(os.environ.get("COHORTCAST_MLFLOW_UI") or served).rstrip("/")
    options = urlencode({"workflowType": "machine_learning", **query}, quote_via=quote)
    return f"{address}/#/experiments{path}?{options}"


def without_password(url: str) -> str:
    scheme, separator, rest = url.partition("://")
    return scheme + separator + (rest if scheme == "sqlite" else rest.rpartition("@")[2])
