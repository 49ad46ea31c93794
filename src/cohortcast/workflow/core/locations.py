"""Where runs keep their state and their logs. Each place has an environment variable."""

import os
import re
from pathlib import Path
from urllib.parse import quote, unquote, urlencode

HOST = "127.0.0.1"
MLFLOW_PORT = 5000
PREFECT_PORT = 4200

_SECRET_OPTION = re.compile(r"(?i)[?&;][\w.-]*(?:pass|pwd|secret|token|odbc)[\w.-]*=([^&]*)")


def project_folder() -> Path:
    """The working folder, unless that is a copy which DVC made for one experiment."""
    here, root = Path.cwd().resolve(), os.environ.get("DVC_ROOT")
    if root and here.is_relative_to(Path(root, ".dvc", "tmp").resolve()):
        return Path(root).resolve()
    return here


def state_folder() -> Path:
    """For checkpoints, and the files of the servers that cohortcast starts."""
    return (project_folder() / (os.environ.get("COHORTCAST_STATE") or ".cohortcast")).resolve()


def tracking_uri() -> str:
    """It may hold a password, so show it only through `without_password`."""
    uri = os.environ.get("MLFLOW_TRACKING_URI") or "sqlite:///mlflow.db"
    if uri.startswith("sqlite:///"):
        path, mark, options = uri.removeprefix("sqlite:///").partition("?")
        return f"sqlite:///{(project_folder() / path).resolve()}{mark}{options}"
    # MLflow appends its paths to a server's address, which can therefore have no query.
    return uri.partition("?")[0] if uri.startswith(("http://", "https://")) else uri


def is_mlflow_served() -> bool:
    return tracking_uri().startswith(("http://", "https://"))


def sqlite_file() -> Path | None:
    """MLflow's database, unless a server or another kind of database holds the runs."""
    scheme, _, path = tracking_uri().partition(":///")
    return Path(path.partition("?")[0]) if scheme == "sqlite" else None


def mlflow_page(path: str = "", **query: str) -> str:
    """A link into MLflow's UI, which would otherwise open its view for language models."""
    served = tracking_uri() if is_mlflow_served() else f"http://{HOST}:{MLFLOW_PORT}"
    address = without_password(os.environ.get("COHORTCAST_MLFLOW_UI") or served).rstrip("/")
    options = urlencode({"workflowType": "machine_learning", **query}, quote_via=quote)
    return f"{address}/#/experiments{path}?{options}"


def without_password(url: str) -> str:
    """Without the login before the host, and without the query."""
    scheme, separator, rest = _SECRET_OPTION.split(url)[0].partition("://")
    place = rest if scheme == "sqlite" else rest.rpartition("@")[2]
    return (scheme + separator + place).partition("?")[0]


def scrubbed(text: str) -> str:
    """Another library's message, without the passwords of the servers' addresses."""
    for url in (os.environ.get(name, "") for name in ("MLFLOW_TRACKING_URI", "PREFECT_API_URL")):
        login = _SECRET_OPTION.split(url)[0].partition("://")[2].rpartition("@")[0]
        for secret in filter(None, [login.partition(":")[2], *_SECRET_OPTION.findall(url)]):
            for spelling in (secret, unquote(secret), quote(unquote(secret), safe="")):
                text = text.replace(f":{spelling}@", ":***@").replace(f"={spelling}", "=***")
    return text
