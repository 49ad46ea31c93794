"""The Prefect flow that every tracked run goes through."""

import re
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar
from uuid import UUID

from prefect import flow, get_client
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.sorting import TaskRunSort
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Failed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from cohortcast._runtime.imports import require
from cohortcast._runtime.parallel import core_count
from cohortcast.report.exhibits import Table
from cohortcast.report.markdown import to_markdown
from cohortcast.workflow.cells import Row
from cohortcast.workflow.dask_cluster import connect
from cohortcast.workflow.experiment import Job
from cohortcast.workflow.interrupts import passing_on_interrupts
from cohortcast.workflow.outputs import tables_of, write_outputs
from cohortcast.workflow.servers import PrefectServer
from cohortcast.workflow.study import Study
from cohortcast.workflow.tasks import FlowRunner
from cohortcast.workflow.tracking import ParentRun, check_mlflow, flatten, parent_run

T = TypeVar("T")

_SETTLE_SECONDS = 10


@dataclass(frozen=True)
class Tracking:
    """What the body of a flow works with."""

    runner: FlowRunner
    parent: ParentRun

    def show(self, tables: Sequence[Table]) -> None:
        """Put the tables on the flow run's page, with a link to the MLflow run."""
        name, link = flow_run.flow_name, f"[Open the MLflow run]({self.parent.url})"
        create_link_artifact(self.parent.url, "MLflow run", _slug(f"{name}-mlflow"), "MLflow run")
        for table in tables:
            text = f"{to_markdown(table)}\n{link}\n"
            create_markdown_artifact(text, _slug(f"{name}-{table.name}"), table.caption)


def run_job(job: Job, server: PrefectServer, scheduler: str | None) -> list[Row]:
    def body(tracking: Tracking) -> list[Row]:
        parent = tracking.parent
        parent.log(flatten(job.settings.model_dump(mode="json")) | {"seed": job.seed})
        parent.describe(job.experiment.title)
        study = Study(job.experiment.name, job.seed, tracking.runner)
        job.experiment.run(study, job.settings)
        with TemporaryDirectory() as scratch:
            folder = job.output or Path(scratch)
            tables = tables_of(write_outputs(job, study.rows, folder))
            for name in ("tables", "figures"):
                parent.client.log_artifacts(parent.run_id, str(folder / name), name)
            parent.client.log_artifact(parent.run_id, str(folder / "rows.jsonl"))
        tracking.show(tables)
        return study.rows

    name = job.experiment.name
    return run_flow(
        name, f"{name} ({job.profile})" if job.profile else name, body, server, scheduler
    )


def run_flow(
    name: str,
    title: str,
    body: Callable[[Tracking], T],
    server: PrefectServer,
    scheduler: str | None,
) -> T:
    """Run `body` as the flow `name`, inside an MLflow run of the experiment `name`."""
    check_mlflow()
    task_runner, workers = _task_runner(scheduler)
    outcome: list[T] = []

    @flow(name=name, flow_run_name=title, task_runner=task_runner, persist_result=False)
    def tracked() -> Any:
        cleanup.callback(_settle, server, UUID(flow_run.id))
        tags = {"prefect_flow_run": flow_run.id, "mlflow.source.name": name}
        with parent_run(name, title, tags) as parent, passing_on_interrupts():
            outcome.append(
                body(Tracking(FlowRunner(server, parent, workers, bool(scheduler)), parent))
            )
        return Failed(message="A method failed. See the failures table.") if parent.failed else True

    with temporary_settings({PREFECT_API_URL: server.url}), ExitStack() as cleanup:
        try:
            state = tracked(return_state=True)
            if not outcome:
                state.result()
        except Exception:
            server.check()
            raise
    return outcome[0]


def _task_runner(scheduler: str | None) -> tuple[TaskRunner[Any], int]:
    """Also how many tasks it can run at once."""
    if not scheduler:
        return ThreadPoolTaskRunner(max_workers=core_count()), core_count()
    prefect_dask = require("prefect_dask", "dask")
    with connect(scheduler) as client:
        return prefect_dask.DaskTaskRunner(address=scheduler), sum(client.nthreads().values())


def _settle(server: PrefectServer, run_id: UUID) -> None:
    """Task states and logs reach the server late. A private one must have them before it stops."""
    if not server.answers():
        # At exit Prefect would retry each unsent event for seconds. No public call drops them.
        unsent = EventsWorker.instance()._queue
        with unsent.mutex:
            unsent.queue.clear()
        return
    if not server.private:
        return
    APILogWorker.drain_all(timeout=_SETTLE_SECONDS)
    EventsWorker.drain_all(timeout=_SETTLE_SECONDS)
    deadline, seen = time.monotonic() + _SETTLE_SECONDS, -1
    ours = FlowRunFilter(id=FlowRunFilterId(any_=[run_id]))
    newest_first = TaskRunSort.EXPECTED_START_TIME_DESC
    with get_client(sync_client=True) as client:
        while time.monotonic() < deadline:
            latest = client.read_task_runs(flow_run_filter=ours, sort=newest_first)
            if len(latest) == seen and all(run.state and run.state.is_final() for run in latest):
                break
            seen = len(latest)
            time.sleep(0.5)


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())
