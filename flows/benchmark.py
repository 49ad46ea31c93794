"""Any models on any data, each set under its own protocol."""

from typing import Any

from pydantic import Field

from cohortcast import InputError
from cohortcast.datasets import DataList
from cohortcast.registry import label_models
from cohortcast.workflow import Experiment, Ranking, Settings, Study
from cohortcast.workflow.core.benchmark import best_scores, show_scores


class Benchmark(Settings):
    datasets: DataList
    models: list[str | dict[str, Any]] = Field(min_length=1)
    metrics: list[str] = Field(min_length=1)
    log_models: bool


def run(study: Study, settings: Benchmark) -> None:
    models = label_models(settings.models)
    for data in study.datasets(settings.datasets):
        if (protocol := data.protocol) is None:
            raise InputError(f"{data.name} has no default backtest. Choose another data set.")
        metrics = dict.fromkeys(filter(None, [*settings.metrics, protocol.metric]))
        study.backtest(data, models, protocol, list(metrics), log_models=settings.log_models)


_RANKINGS = (Ranking("wape"), Ranking("mase"))
EXPERIMENTS = [
    Experiment(
        "benchmark", "Models side by side", Benchmark, run, show_scores, _RANKINGS, best_scores
    )
]
