"""Opens MLflow's store, or says why it cannot."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

from cohortcast._runtime.errors import ServerError
from cohortcast.workflow.core.locations import (
    is_mlflow_served,
    scrubbed,
    sqlite_file,
    state_folder,
    tracking_uri,
    without_password,
)
from cohortcast.workflow.mlflow.relocation import ARTIFACTS, follow_move
from cohortcast.workflow.servers.lifecycle import RESUME, refusal

_CERTIFICATE = "MLFLOW_TRACKING_SERVER_CERT_PATH"
_LOGIN = "MLFLOW_TRACKING_USERNAME and MLFLOW_TRACKING_PASSWORD, or MLFLOW_TRACKING_TOKEN"


def open_store() -> MlflowClient:
    """A client of a store that answers. MLflow's own settings for TLS and login apply."""
    with reaching_mlflow(), _one_at_a_time():
        client = MlflowClient(tracking_uri())
        client.search_experiments(max_results=1)
        follow_move()
    return client


def open_experiment(client: MlflowClient, name: str) -> str:
    """The id of the experiment, which is created or restored if need be."""
    with _one_at_a_time():
        if found := client.get_experiment_by_name(name):
            if found.lifecycle_stage == "deleted":
                client.restore_experiment(found.experiment_id)
            return found.experiment_id
        database = sqlite_file()
        artifacts = (database.parent / ARTIFACTS / name).as_uri() if database else None
        kind = {"mlflow.experimentKind": "custom_model_development"}
        return client.create_experiment(name, artifacts, kind)


@contextmanager
def reaching_mlflow() -> Iterator[None]:
    """Turns MLflow's failures into an error that names the remedy, and no password."""
    try:
        yield
    except (MlflowException, SQLAlchemyError) as error:
        # Prefect would log the cause, whose text holds the address.
        raise _unreachable(str(error)) from None
    except OSError as error:
        # An upload fails with the HTTP client's own error.
        if not hasattr(error, "response"):
            raise
        raise _unreachable(str(error)) from None


def _unreachable(message: str) -> ServerError:
    culprit = "MLFLOW_TRACKING_URI" if os.environ.get("MLFLOW_TRACKING_URI") else "the file"
    first_line = scrubbed(message).partition("\n")[0][:160]
    cause = f"failed ({first_line}). Check {culprit}."
    if is_mlflow_served():
        if re.search("failed with (timeout )?exception", message):
            cause = "does not answer. Start it, or unset MLFLOW_TRACKING_URI to log to mlflow.db."
        cause = refusal(message, _CERTIFICATE, _LOGIN) or cause
    return ServerError(f"MLflow at {without_password(tracking_uri())} {cause} {RESUME}")


def _one_at_a_time() -> FileLock:
    """The first process creates the database, or the experiment."""
    database = sqlite_file()
    return FileLock(Path(f"{database}.lock") if database else state_folder() / "mlflow.lock")
