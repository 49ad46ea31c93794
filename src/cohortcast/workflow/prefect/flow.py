"""The Prefect flow that every tracked run goes through."""

import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar
from uuid import UUID

from prefect import flow, get_client, get_run_logger
from prefect.artifacts import create_link_artifact, create_markdown_artifact
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.client.schemas.sorting import TaskRunSort
from prefect.context import FlowRunContext
from prefect.events.clients import PrefectEventsClient
from prefect.events.worker import EventsWorker, emit_events_to_cloud
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Completed, Failed
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from cohortcast._runtime.files import scratch_folder
from cohortcast._runtime.imports import require
from cohortcast._runtime.parallel import core_count
from cohortcast._runtime.termination import cleaning_up, handling_sigterm, host_handler
from cohortcast.report.experiment.exhibits import Table
from cohortcast.report.experiment.markdown import to_markdown
from cohortcast.workflow.core.cells import Row
from cohortcast.workflow.core.experiment import Job
from cohortcast.workflow.core.outputs import tables_of, write_outputs
from cohortcast.workflow.core.rankings import spell_scores
from cohortcast.workflow.core.study import Study
from cohortcast.workflow.mlflow.experiment_log import ExperimentLog, run_title
from cohortcast.workflow.mlflow.store import open_store
from cohortcast.workflow.mlflow.tracking import ParentRun, origin_tags, parent_run
from cohortcast.workflow.mlflow.views import run_link
from cohortcast.workflow.prefect.interrupts import passing_on_interrupts
from cohortcast.workflow.prefect.tasks import FlowRunner, literal
from cohortcast.workflow.servers.dask_cluster import connect
from cohortcast.workflow.servers.lifecycle import PrefectServer

T = TypeVar("T")

_FLUSH_SECONDS = 10


@dataclass
class Tracking:
    """What the body of a flow works with. A `warning` marks the run that it completes."""

    runner: FlowRunner
    parent: ParentRun
    warning: str = ""


def show_tables(tables: Sequence[Table], link: str, name: str = "") -> None:
    """Put the tables on the flow run's page, with the link to its MLflow run.

    Their keys begin with `name`, or else with the flow's.
    """
    name = name or flow_run.flow_name
    create_link_artifact(link, "MLflow run", _slug(f"{name}-mlflow"), "MLflow run")
    for table in tables:
        text = f"{to_markdown(table)}\n[Open the MLflow run]({link})\n"
        create_markdown_artifact(text, _slug(f"{name}-{table.name}"), table.caption)


def completed(warning: str) -> Any:
    """What a flow returns when it has done its work."""
    return Completed(name="Warnings", message=warning) if warning else True


def run_job(job: Job, server: PrefectServer, scheduler: str | None) -> list[Row]:
    experiment = job.experiment

    def body(tracking: Tracking) -> tuple[list[Row], list[Table], str]:
        log = ExperimentLog(tracking.parent, experiment, job.record, job.data_file)
        tracking.runner.on_record = log.add
        study = Study(experiment.name, job.seed, tracking.runner)
        experiment.run(study, job.settings)
        with scratch_folder() as scratch:
            folder = job.output or scratch
            tables = tables_of(write_outputs(job, study.rows, folder))
            log.finish(folder)
        outcome = study.rows, tables, run_link(tracking.parent.info)
        announce(*outcome, experiment.name)
        return outcome

    def announce(rows: list[Row], tables: list[Table], link: str, name: str) -> None:
        headline = spell_scores(experiment.figures(rows))
        get_run_logger().info("Headline of %s: %s", experiment.name, headline)
        if job.output:
            get_run_logger().info("Wrote %s.", job.output.resolve())
        show_tables(tables, link, name)

    title = run_title(experiment.name, job.record, origin_tags().get("dvc_experiment", ""))
    rows, tables, link = run_flow(experiment.name, title, body, server, scheduler)
    if FlowRunContext.get():
        # That was a subflow, and the user looks at the run that started it.
        announce(rows, tables, link, f"results-{experiment.name}")
    return rows


def run_flow(
    name: str,
    title: str,
    body: Callable[[Tracking], T],
    server: PrefectServer,
    scheduler: str | None,
) -> T:
    """Run `body` as the flow `name`, inside an MLflow run of the experiment `name`."""
    store = open_store()
    task_runner, workers = _task_runner(scheduler)
    outcome: list[T] = []
    run_ids: list[UUID] = []
    # Prefect puts its own handler in place of this one.
    on_sigterm = host_handler()

    @flow(name=name, flow_run_name=literal(title), task_runner=task_runner, persist_result=False)
    def tracked() -> Any:
        run_ids.append(UUID(flow_run.id))
        tags = origin_tags() | {"prefect_flow_run": flow_run.id}
        with (
            handling_sigterm(on_sigterm),
            parent_run(store, name, title, tags) as parent,
            passing_on_interrupts(),
        ):
            tracking = Tracking(FlowRunner(server, workers, scheduler), parent)
            outcome.append(body(tracking))
        if parent.failed:
            return Failed(message="A method failed. See the failures table.")
        return completed(tracking.warning)

    with (
        temporary_settings({PREFECT_API_URL: server.url}),
        _few_event_retries(server),
        cleaning_up(partial(_flush_to_server, server, run_ids)),
    ):
        try:
            state = tracked(return_state=True)
            if not outcome:
                state.result()
        except Exception:
            server.check()
            raise
    return outcome[0]


@contextmanager
def _few_event_retries(server: PrefectServer) -> Iterator[None]:
    """If the server is lost, Prefect would at exit retry each unsent event for eight seconds.

    An event that fails is still sent again with the next one.
    """
    if not emit_events_to_cloud():
        options = {"api_url": server.url, "reconnection_attempts": 2}
        EventsWorker.set_client_override(PrefectEventsClient, **options)
    try:
        yield
    finally:
        EventsWorker.set_client_override(None)


def _task_runner(scheduler: str | None) -> tuple[TaskRunner[Any], int]:
    """Also how many tasks it can run at once."""
    if not scheduler:
        return ThreadPoolTaskRunner(max_workers=core_count()), core_count()
    prefect_dask = require("prefect_dask", "dask")
    with connect(scheduler) as client:
        return prefect_dask.DaskTaskRunner(address=scheduler), sum(client.nthreads().values())


def _flush_to_server(server: PrefectServer, run_ids: list[UUID]) -> None:
    """Task states and logs reach the server late. A private one must have them before it stops."""
    if not (run_ids and server.private and server.answers()):
        return
    APILogWorker.drain_all(timeout=_FLUSH_SECONDS)
    EventsWorker.drain_all(timeout=_FLUSH_SECONDS)
    deadline, seen = time.monotonic() + _FLUSH_SECONDS, -1
    ours = FlowRunFilter(id=FlowRunFilterId(any_=run_ids))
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
