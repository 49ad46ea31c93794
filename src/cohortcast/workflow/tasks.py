"""A study's steps as Prefect tasks: preparing data, each method, and the work spread within it."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from prefect import Task, task
from prefect.cache_policies import NO_CACHE

from cohortcast._runtime.parallel import thread_executor, use_executor
from cohortcast._runtime.progress import progress
from cohortcast.datasets.dataset import Dataset
from cohortcast.workflow.cells import Cell
from cohortcast.workflow.interrupts import interruptible
from cohortcast.workflow.servers import PrefectServer
from cohortcast.workflow.study import Runner
from cohortcast.workflow.tracking import ParentRun

T = TypeVar("T")

# A task costs some 10 ms, so cohorts go in batches: enough to balance the workers, and no more.
BATCHES_PER_WORKER = 3
# An iterative method spreads work many times. Past this, only a cluster is worth the tasks' cost.
MOST_LOCAL_STEPS = 12


class Sealed:
    """Keeps Prefect from searching, copying and logging a large value."""

    __slots__ = ("__weakref__", "value")

    def __init__(self, value: Any) -> None:
        self.value = value


@task(cache_policy=NO_CACHE, persist_result=False)
def step(work: Sealed, after: Sealed | None = None) -> Sealed:
    """`after` is the result of the task that this one follows: an edge of the flow's graph."""
    return Sealed(work.value())


def named_step(kind: str, title: str) -> Task:
    # A run's name is a template, so braces in a user's text are doubled.
    return step.with_options(name=kind, task_run_name=title.replace("{", "{{").replace("}", "}}"))


class TaskExecutor:
    """Takes the place of the library's thread pool while one method runs."""

    def __init__(self, workers: int, remote: bool) -> None:
        self._batches = BATCHES_PER_WORKER * workers
        self._remote = remote
        self._steps = 0
        self._last: Any = None

    def __call__(self, name: str, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        self._steps += 1
        worth_it = self._steps <= MOST_LOCAL_STEPS or name == "evaluate"
        if not items or not (worth_it or (self._remote and len(items) > 1)):
            return thread_executor(name, work, items)
        if len(items) == 1:
            # Here and not on a worker, so that it can spread its own work.
            self._last = named_step(name, name)(Sealed(partial(work, items[0])), self._last)
            return [self._last.value]
        bounds = np.linspace(0, len(items), min(len(items), self._batches) + 1).astype(int)
        batches = [Sealed(partial(_each, work, items[a:b])) for a, b in pairwise(bounds)]
        futures = named_step(name, name).map(batches, [self._last] * len(batches))
        results = [future.result() for future in progress(futures, name)]
        self._last = results[-1]
        return [result for batch in results for result in batch.value]


def _each(work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    with interruptible():
        return [work(item) for item in items]


class FlowRunner(Runner):
    def __init__(
        self, server: PrefectServer, parent: ParentRun, workers: int, remote: bool
    ) -> None:
        self._server, self._parent = server, parent
        self._executor = partial(TaskExecutor, workers, remote)
        self._prepared: dict[str, Sealed] = {}

    def prepare(self, name: str, load: Callable[[], Dataset]) -> Dataset:
        self._prepared[name] = named_step("prepare data", f"prepare {name}")(Sealed(load))
        return self._prepared[name].value

    def compute(self, title: str, data: Dataset | None, work: Callable[[], T]) -> T:
        def with_tasks() -> T:
            with use_executor(self._executor()):
                return work()

        self._server.check()
        after = self._prepared.get(data.name) if data else None
        return named_step("method", title)(Sealed(with_tasks), after).value

    def record(self, cell: Cell) -> None:
        self._parent.log_cell(cell)
