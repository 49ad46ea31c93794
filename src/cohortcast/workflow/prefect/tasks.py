"""A study's steps as Prefect tasks: preparing data, each method, and the work spread within it."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from prefect import State, Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Completed

from cohortcast._runtime.parallel import thread_executor, use_executor
from cohortcast._runtime.progress import progress
from cohortcast.base import Clusterer, Estimator
from cohortcast.datasets.dataset import Dataset
from cohortcast.panel.io.files import describe_panel
from cohortcast.workflow.core.cells import Cell, Row
from cohortcast.workflow.core.rankings import spell_scores
from cohortcast.workflow.core.study import Runner
from cohortcast.workflow.prefect.interrupts import interruptible, let_ctrl_c_end_waits
from cohortcast.workflow.servers.dask_cluster import connect
from cohortcast.workflow.servers.lifecycle import PrefectServer

T = TypeVar("T")

# A task costs some 10 ms, so cohorts go in batches: enough to balance the workers, and no more.
BATCHES_PER_WORKER = 3
# The steps that lead from data to scores.
CHAIN = ("simulate", "cluster", "fit cohorts", "train", "evaluate")
# An iterative method spreads the same step many times. Past these counts, for a step of the chain
# and for any other, only a cluster is worth the tasks' cost.
MOST_CHAIN_STEPS, MOST_OTHER_STEPS = 6, 2
_MAX_LOG_LINES = 20


class Sealed:
    """Keeps Prefect from searching, copying and logging a large value."""

    __slots__ = ("__weakref__", "value")

    def __init__(self, value: Any) -> None:
        self.value = value


@task(cache_policy=NO_CACHE, persist_result=False)
def step(work: Sealed, after: Sealed | None = None) -> Sealed:
    """`after` is the result of the task that this one follows: an edge of the flow's graph."""
    result = work.value()
    if lines := _summary_lines(result):
        get_run_logger().info("%s", "\n".join(lines[:_MAX_LOG_LINES]))
    return Sealed(result)


@task(name="method", cache_policy=NO_CACHE, persist_result=False)
def cached(results: Sealed, after: Sealed | None = None) -> State[Any]:
    """Stands for a method whose results come from a checkpoint."""
    origin = f"Reused from the run {results.value[0]['run']}." if results.value else "Reused."
    get_run_logger().info("%s", "\n".join([origin, *_summary_lines(results.value)]))
    return Completed(name="Cached", message=origin)


def named_step(kind: str, title: str) -> Task:
    return step.with_options(name=kind, task_run_name=literal(title))


def literal(title: str) -> str:
    """A run's name is a template, so braces in a user's text are doubled."""
    return title.replace("{", "{{").replace("}", "}}")


def _summary_lines(result: Any) -> list[str]:
    """The scores, cohorts or data in what a task made."""
    if isinstance(result, tuple | list):
        items = result[:1] if isinstance(result, tuple) else result[:_MAX_LOG_LINES]
        return [line for item in items for line in _summary_lines(item)]
    if isinstance(result, Dataset):
        return [f"{describe_panel(result.panel)}."]
    if isinstance(result, Clusterer) and hasattr(result, "labels_"):
        sizes = np.bincount(result.labels_)
        sizes = sizes[sizes > 0]
        return [f"Found {len(sizes):,} cohorts of {sizes.min():,} to {sizes.max():,} series."]
    if isinstance(result, Estimator) and hasattr(result, "ids_"):
        return [f"Fitted {result.name} on {len(result.ids_):,} series."]
    if isinstance(result, Mapping) and (scores := spell_scores(result)):
        return [f"{result['method']}: {scores}" if "method" in result else scores]
    return []


class TaskExecutor:
    """Takes the place of the library's thread pool while the method `title` runs.

    With `expand_trial`, the first of several pieces shows its own steps as tasks.
    """

    def __init__(
        self, title: str, after: Sealed | None, workers: int, remote: bool, expand_trial: bool
    ) -> None:
        self._title, self._last = title, after
        self._batches = BATCHES_PER_WORKER * workers
        self._remote, self._expand_trial = remote, expand_trial
        self._steps: Counter[str] = Counter()

    def __call__(self, name: str, work: Any, items: Sequence[Any]) -> list[Any]:
        self._steps[name] += 1
        as_tasks = self._steps[name] <= (MOST_CHAIN_STEPS if name in CHAIN else MOST_OTHER_STEPS)
        if not items or not (as_tasks or (self._remote and len(items) > 1)):
            return thread_executor(name, work, items)
        if len(items) == 1:
            # Here and not on a worker, so that it can spread its own work.
            alone = named_step(name, f"{name}: {self._title}")
            self._last = alone(Sealed(partial(work, items[0])), self._last)
            return [self._last.value]
        calls = [partial(work, item) for item in items]
        if self._expand_trial and name not in CHAIN:
            self._expand_trial = False
            calls[0] = partial(work.through(_TrialSteps(f"{self._title}, first trial")), items[0])
        futures = []
        bounds = np.linspace(0, len(items), min(len(items), self._batches) + 1).astype(int)
        for a, b in pairwise(bounds):
            span = f"{a + 1}–{b}" if b > a + 1 else b
            batch = named_step(name, f"{name} {span} of {len(items)}: {self._title}")
            futures.append(batch.submit(Sealed(partial(_each, calls[a:b])), self._last))
        let_ctrl_c_end_waits()
        results = [future.result() for future in progress(futures, name)]
        self._last = results[-1]
        return [result for batch in results for result in batch.value]


class _TrialSteps:
    """Shows the chain of one trial. Its tasks stay in the trial's thread, and spread no further."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._last: Sealed | None = None
        self._shown = 0

    def __call__(self, name: str, work: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if name not in CHAIN or self._shown >= MOST_CHAIN_STEPS:
            return thread_executor(name, work, items)
        self._shown += 1
        whole = Sealed(partial(thread_executor, name, work, items))
        with use_executor(None):
            self._last = named_step(name, f"{name}: {self._title}")(whole, self._last)
        return self._last.value


def _each(calls: Sequence[Callable[[], Any]]) -> list[Any]:
    with interruptible():
        return [call() for call in calls]


class FlowRunner(Runner):
    """`on_record` is told of each finished case."""

    def __init__(self, server: PrefectServer, workers: int, scheduler: str | None) -> None:
        self._server, self._workers, self._scheduler = server, workers, scheduler
        self._prepared: dict[str, Sealed] = {}
        self._simulated: set[str] = set()
        self.on_record: Callable[[Cell], None] = super().record

    def prepare(self, name: str, load: Callable[[], Dataset]) -> Dataset:
        self._prepared[name] = named_step("prepare data", f"prepare {name}")(Sealed(load))
        return self._prepared[name].value

    def compute(self, title: str, data: Dataset | None, work: Callable[[], T]) -> T:
        self._server.check()
        after = self._prepared.get(data.name) if data else None
        # A case without data simulates its own. Of each method's, the first shows a trial.
        method = title.partition(" (")[0]
        expand_trial = data is None and method not in self._simulated
        self._simulated.add(method)

        def with_tasks() -> T:
            remote = bool(self._scheduler)
            with use_executor(TaskExecutor(title, after, self._workers, remote, expand_trial)):
                return work()

        return named_step("method", title)(Sealed(with_tasks), after).value

    def reuse(self, title: str, data: Dataset | None, results: list[Row]) -> None:
        self._server.check()
        after = self._prepared.get(data.name) if data else None
        cached.with_options(task_run_name=literal(title))(Sealed(results), after)

    def on_workers(self, ask: Callable[[], T]) -> list[T]:
        if not self._scheduler:
            return []
        with connect(self._scheduler) as client:
            return list(client.run(ask).values())

    def record(self, cell: Cell) -> None:
        self.on_record(cell)
