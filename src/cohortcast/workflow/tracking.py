"""MLflow: a parent run per experiment, and a child run per result row."""

import json
import math
import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, Metric, Param
from mlflow.exceptions import MlflowException
from sqlalchemy.exc import SQLAlchemyError

import cohortcast
from cohortcast._runtime.errors import ServerError
from cohortcast.workflow.cells import Cell, Row, to_json
from cohortcast.workflow.locations import (
    mlflow_page,
    sqlite_file,
    state_folder,
    tracking_uri,
    without_password,
)
from cohortcast.workflow.provenance import git_state
from cohortcast.workflow.servers import answers

_MOST_CURVE_POINTS = 200


class ParentRun:
    """The open run of an experiment."""

    def __init__(self, client: MlflowClient, experiment_id: str, name: str, tags: Row) -> None:
        self.client, self.experiment_id = client, experiment_id
        self.tags = {"cohortcast_version": cohortcast.__version__, **_git_tags(), **tags}
        self.run_id = client.create_run(experiment_id, tags=self.tags, run_name=name).info.run_id
        self.failed = False
        self._data_hashes: dict[str, str] = {}

    @property
    def url(self) -> str:
        return mlflow_page(f"/{self.experiment_id}/runs/{self.run_id}")

    def describe(self, title: str) -> None:
        """The run's description, with a link to charts of its children."""
        children = f"tags.mlflow.parentRunId = '{self.run_id}'"
        # Only a sorted list shows the children unfolded.
        order = {"orderByKey": "metrics.`wape`", "orderByAsc": "true"}
        page = f"/{self.experiment_id}/runs"
        charts = mlflow_page(page, searchFilter=children, compareRunsMode="CHART", **order)
        text = f"{title}. [Compare the methods]({charts}). Tables and figures are under Artifacts."
        self.client.set_tag(self.run_id, "mlflow.note.content", text)

    def log(self, params: Mapping[str, Any], metrics: Mapping[str, float] | None = None) -> None:
        self._log(self.run_id, params, metrics or {}, {})

    def log_cell(self, cell: Cell) -> None:
        with _reaching_mlflow():
            for result in cell.results:
                self._log_child(cell, result)
            self.note_data(cell.heading["dataset"], cell.heading["data_hash"])

    def note_data(self, name: str, fingerprint: str) -> None:
        if fingerprint and self._data_hashes.get(name) != fingerprint:
            self._data_hashes[name] = fingerprint
            hashes = " ".join(f"{key}={value}" for key, value in self._data_hashes.items())
            self.client.set_tag(self.run_id, "data_hash", hashes[:5000])

    def _log_child(self, cell: Cell, result: Row) -> None:
        row = cell.heading | result
        details, failed = row.pop("details", None) or {}, row.pop("status") == "failed"
        metrics = {key: row.pop(key) for key in result if key in row and _is_number(row[key])}
        tags = self.tags | {key: row[key] for key in ("dataset", "method") if key in row}
        tags |= {key: row.pop(key) for key in ("data_hash", "error") if key in row}
        tags |= {"mlflow.parentRunId": self.run_id, "reused": cell.reused}
        params = flatten(json.loads(row.pop("parameters")), "model") | flatten(row)
        seconds = metrics.get("fit_seconds", 0) + metrics.get("predict_seconds", 0)
        run_id = self.client.create_run(
            self.experiment_id,
            start_time=int(1000 * (time.time() - (seconds if math.isfinite(seconds) else 0))),
            tags={key: str(value)[:5000] for key, value in tags.items()},
            run_name=cell.title[:250],
        ).info.run_id
        status = "KILLED"
        try:
            self._log(run_id, params, metrics, details.get("loss_curves", {}))
            if tags["data_hash"]:
                data = Dataset(row["dataset"], tags["data_hash"], "local", '{"uri": ""}')
                self.client.log_inputs(run_id, [DatasetInput(data)])
            if "traceback" in details:
                self.client.log_text(run_id, details["traceback"], "traceback.txt")
            if cell.model_file:
                self.log_model(cell.model_file, run_id)
            status = "FAILED" if failed else "FINISHED"
        finally:
            self.client.set_terminated(run_id, status)
        self.failed |= failed

    def log_model(self, file: Path, run_id: str | None = None) -> None:
        from cohortcast.workflow.mlflow_model import log_model

        log_model(self.client, self.experiment_id, run_id or self.run_id, file)

    def _log(
        self,
        run_id: str,
        params: Mapping[str, Any],
        metrics: Mapping[str, float],
        curves: Mapping[str, list[float]],
    ) -> None:
        now = int(1000 * time.time())
        points = [Metric(_key(key), value, now, 0) for key, value in metrics.items()]
        for name, losses in curves.items():
            steps = range(0, len(losses), max(1, -(-len(losses) // _MOST_CURVE_POINTS)))
            points += [Metric(_key(f"loss/{name}"), losses[at], now, at) for at in steps]
        flat = {_key(key): str(value)[:5000] for key, value in params.items()}
        self.client.log_batch(run_id, points, [Param(key, value) for key, value in flat.items()])


@contextmanager
def parent_run(experiment: str, name: str, tags: Row) -> Iterator[ParentRun]:
    """However the block ends, the run does not stay marked as running."""
    folder = state_folder() / "running"
    folder.mkdir(parents=True, exist_ok=True)
    with _reaching_mlflow():
        client, experiment_id = _open(experiment)
        _end_abandoned_runs(client, folder)
        run = ParentRun(client, experiment_id, name, tags)
        marker = folder / run.run_id
        with FileLock(f"{marker}.lock"):
            marker.touch()
            status = "KILLED"
            try:
                yield run
                status = "FAILED" if run.failed else "FINISHED"
            except Exception:
                status = "FAILED"
                raise
            finally:
                if _server_answers():
                    client.set_terminated(run.run_id, status)
                    marker.unlink()
        Path(f"{marker}.lock").unlink(missing_ok=True)


def check_mlflow() -> None:
    if not _server_answers():
        raise _unreachable("does not answer")


def flatten(mapping: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested mappings as one, with keys such as `model.clusterer.lags`."""
    flat: dict[str, Any] = {}
    for key, value in mapping.items():
        path = f"{prefix}.{key}" if prefix else str(key)
        if isinstance(value, Mapping):
            flat |= flatten(value, path)
        else:
            flat[path] = value if isinstance(value, str) else to_json(value)
    return flat


def _open(experiment: str) -> tuple[MlflowClient, str]:
    """One process at a time, since the first creates the database and the experiment."""
    database = sqlite_file()
    with FileLock(f"{database}.lock" if database else state_folder() / "mlflow.lock"):
        client = MlflowClient(tracking_uri())
        if found := client.get_experiment_by_name(experiment):
            if found.lifecycle_stage == "deleted":
                client.restore_experiment(found.experiment_id)
            return client, found.experiment_id
        artifacts = (database.parent / "mlartifacts" / experiment).as_uri() if database else None
        kind = {"mlflow.experimentKind": "custom_model_development"}
        return client, client.create_experiment(experiment, artifacts, kind)


def _end_abandoned_runs(client: MlflowClient, folder: Path) -> None:
    """A process that was killed outright left its marker, but holds its lock no more."""
    for marker in [path for path in folder.iterdir() if not path.suffix]:
        with suppress(Timeout, MlflowException), FileLock(f"{marker}.lock", timeout=0):
            if marker.exists():
                parent = client.get_run(marker.name).info
                theirs = f"tags.mlflow.parentRunId = '{parent.run_id}' and status = 'RUNNING'"
                children = [run.info for run in client.search_runs([parent.experiment_id], theirs)]
                for run in (parent, *children):
                    client.set_terminated(run.run_id, "KILLED")
                marker.unlink()


@contextmanager
def _reaching_mlflow() -> Iterator[None]:
    try:
        yield
    except (MlflowException, SQLAlchemyError) as error:
        raise _unreachable(f"failed ({str(error).splitlines()[0][:160]})") from error


def _server_answers() -> bool:
    uri = tracking_uri()
    return not uri.startswith(("http://", "https://")) or answers(f"{uri.rstrip('/')}/health")


def _unreachable(cause: str) -> ServerError:
    remedy = "Check the file."
    if os.environ.get("MLFLOW_TRACKING_URI"):
        remedy = "Start it, or unset MLFLOW_TRACKING_URI to log to mlflow.db."
    return ServerError(
        f"MLflow at {without_password(tracking_uri())} {cause}. {remedy} "
        "Finished results are kept: run the command again to resume."
    )


def _git_tags() -> dict[str, str]:
    if (state := git_state()) is None:
        return {}
    commit, dirty = state
    return {"mlflow.source.git.commit": commit, "git_commit": commit, "git_dirty": str(dirty)}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _key(name: str) -> str:
    return re.sub(r"[^\w./ -]", "_", name)[:250]
