"""Runs each model on each task."""

from dataclasses import replace
from typing import Any, Self

from pydantic import Field, PositiveInt, model_validator

from cohortcast._runtime.errors import unknown
from cohortcast.base import Forecaster
from cohortcast.datasets import Dataset, Protocol
from cohortcast.registry import label_models
from cohortcast.workflow import Settings, Study
from cohortcast.workflow.core.cells import Case, Row
from cohortcast.workflow.core.study import seeded

from .tasks import Task, evaluate, listed_tasks


class Scoreboard(Settings):
    """Every task on `datasets` is run. The first of `models` is the one that is judged.

    A model is fitted at most `fits` times on a task, or as often as `fits_by_task` says. The
    benchmarks allow a fit for each window, and no task has more than 20.
    """

    datasets: list[str] = Field(min_length=1)
    models: list[str | dict[str, Any]] = Field(min_length=1)
    fits: PositiveInt = 1
    fits_by_task: dict[str, PositiveInt] = {}  # noqa: RUF012

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        datasets = dict.fromkeys(task.dataset for task in listed_tasks().values())
        if strangers := [name for name in self.datasets if _benchmark(name) not in datasets]:
            raise unknown("data set of the scoreboard", strangers[0], datasets)
        if strangers := [name for name in self.fits_by_task if name not in listed_tasks()]:
            raise unknown("task", strangers[0], listed_tasks())
        return self


def run(study: Study, settings: Scoreboard) -> None:
    models = {k: seeded(m, study.seed) for k, m in label_models(settings.models).items()}
    for whole in [study.data(name) for name in settings.datasets]:
        for task in listed_tasks().values():
            if task.dataset != _benchmark(whole.name):
                continue
            data = replace(whole, panel=task.prepare(whole.panel))
            fits = settings.fits_by_task.get(task.name, settings.fits)
            common = {"data": data, "task": task, "fits": fits}
            common |= {"protocol": Protocol(task.h, task.n_windows)}
            labels = {"task": task.name}
            study.measure(
                [Case(_row, k, {"model": m, **common}, labels, data) for k, m in models.items()]
            )


def _row(model: Forecaster, data: Dataset, task: Task, fits: int, protocol: Protocol) -> Row:
    """`protocol` is for the row's heading."""
    return evaluate(model, data.panel, task, fits)


def _benchmark(name: str) -> str:
    """The set that NAME_LABEL is an extract of."""
    return name.partition("_")[0]
