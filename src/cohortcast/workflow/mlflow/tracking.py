"""MLflow's runs: what any of them is given, and how each is sure to end."""

import os
import re
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunInfo, RunTag
from mlflow.exceptions import MlflowException

import cohortcast
from cohortcast.panel.panel import Panel
from cohortcast.workflow.core.cells import Row, to_json
from cohortcast.workflow.core.locations import scrubbed, state_folder
from cohortcast.workflow.core.provenance import git_state
from cohortcast.workflow.mlflow.data import dataset_input
from cohortcast.workflow.mlflow.store import open_experiment, reaching_mlflow

LONGEST_TEXT = 5000
_MOST_CURVE_POINTS = 200


class ParentRun:
    """The open run of an experiment, or of a forecast. Its children share its `tags`."""

    def __init__(self, client: MlflowClient, experiment_id: str, name: str, tags: Row) -> None:
        self.client, self.tags = client, tags
        self.info = client.create_run(experiment_id, tags=tags, run_name=name).info
        self.failed = False
        self._data_hashes: dict[str, str] = {}

    def log(
        self,
        params: Mapping[str, Any] | None = None,
        metrics: Mapping[str, float] | None = None,
        tags: Mapping[str, Any] | None = None,
        curves: Mapping[str, list[float]] | None = None,
        child: RunInfo | None = None,
    ) -> None:
        now = int(1000 * time.time())
        points = [Metric(key_of(key), value, now, 0) for key, value in (metrics or {}).items()]
        for name, losses in (curves or {}).items():
            steps = range(0, len(losses), max(1, -(-len(losses) // _MOST_CURVE_POINTS)))
            points += [Metric(key_of(f"loss/{name}"), losses[at], now, at) for at in steps]
        self.client.log_batch(
            (child or self.info).run_id,
            points,
            [Param(key, value) for key, value in _texts(params or {}).items()],
            [RunTag(key, value) for key, value in _texts(tags or {}).items()],
        )

    @contextmanager
    def child(
        self, name: str, tags: Row, seconds: float = 0, status: str = "FINISHED"
    ) -> Iterator[RunInfo]:
        """A run that began `seconds` ago, and ends with the block."""
        run = self.client.create_run(
            self.info.experiment_id,
            start_time=int(1000 * (time.time() - seconds)),
            tags=_texts(self.tags | tags | {"mlflow.parentRunId": self.info.run_id}),
            run_name=name,
        ).info
        ending = "KILLED"
        try:
            yield run
            ending = status
        finally:
            self.client.set_terminated(run.run_id, ending)
        self.failed |= status == "FAILED"

    def note_data(
        self,
        name: str,
        fingerprint: str,
        panel: Panel | None,
        file: Path | None = None,
        child: RunInfo | None = None,
    ) -> None:
        """Give the data set to the run, and to its `child`."""
        if not fingerprint:
            return
        data = [dataset_input(name, fingerprint, panel, file, self.tags["mlflow.source.name"])]
        if child:
            self.client.log_inputs(child.run_id, data)
        if self._data_hashes.get(name) != fingerprint:
            self._data_hashes[name] = fingerprint
            hashes = " ".join(f"{key}={value}" for key, value in self._data_hashes.items())
            self.log(tags={"data_hash": hashes})
            self.client.log_inputs(self.info.run_id, data)


@contextmanager
def parent_run(client: MlflowClient, experiment: str, name: str, tags: Row) -> Iterator[ParentRun]:
    """However the block ends, the run does not stay marked as running."""
    folder = state_folder() / "running"
    folder.mkdir(parents=True, exist_ok=True)
    with reaching_mlflow():
        experiment_id = open_experiment(client, experiment)
        _end_abandoned_runs(client, folder)
        run = ParentRun(client, experiment_id, name, {"mlflow.source.name": experiment, **tags})
        marker = folder / run.info.run_id
        with FileLock(f"{marker}.lock"):
            marker.touch()
            status, cause = "KILLED", {}
            try:
                yield run
                status = "FAILED" if run.failed else "FINISHED"
            except Exception as error:
                status, cause = "FAILED", {"error": scrubbed(str(error))}
                raise
            finally:
                # If the server is gone, the marker stays and a later run ends this one.
                with suppress(MlflowException):
                    run.log(tags=cause)
                    client.set_terminated(run.info.run_id, status)
                    marker.unlink()
        Path(f"{marker}.lock").unlink(missing_ok=True)


def origin_tags() -> dict[str, str]:
    """The code that is running, and the DVC experiment that it runs in."""
    tags = {"cohortcast_version": cohortcast.__version__}
    if state := git_state():
        commit, dirty = state
        tags |= {"mlflow.source.git.commit": commit, "git_commit": commit, "git_dirty": str(dirty)}
    if name := os.environ.get("DVC_EXP_NAME"):
        tags["dvc_experiment"] = name
    return tags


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


def key_of(name: str) -> str:
    """The nearest name that MLflow allows."""
    return re.sub(r"[^\w./ -]", "_", name)[:250]


def _texts(mapping: Mapping[str, Any]) -> dict[str, str]:
    return {key_of(key): str(value)[:LONGEST_TEXT] for key, value in mapping.items()}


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
