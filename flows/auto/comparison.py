"""`auto` against the usual tools, and against itself without learned cohorts."""

from typing import Any, Literal

from cohortcast.base import Forecaster
from cohortcast.evaluate.backtest import Backtest
from cohortcast.forecast.auto.model import Auto
from cohortcast.forecast.baselines.naive import SeasonalNaive
from cohortcast.panel.time.calendar import DAY
from cohortcast.workflow import Case, Settings, Study
from flows.auto.peers import LightGBM, Statistical
from flows.auto.tasks import Task, attempt, task_of

PEERS = {
    "naive": "seasonal naive",
    "ets": "AutoETS or MSTL",
    "theta": "AutoTheta",
    "lightgbm": "LightGBM",
}
CONTROLS = {"one-cohort": "one cohort", "random-cohorts": "random cohorts"}


class Comparison(Settings):
    """A peer that is left out of `methods` is shown by its reference figure."""

    datasets: list[str]
    methods: list[
        Literal["auto", "one-cohort", "random-cohorts", "naive", "ets", "theta", "lightgbm"]
    ]


def run(study: Study, settings: Comparison) -> None:
    for name in settings.datasets:
        whole = study.data(name)
        task = task_of(whole)
        data, count = task.prepare(whole), "auto"
        for method in sorted(settings.methods, key=lambda method: method != "auto"):
            if method in PEERS and task.reference and method not in task.reference:
                continue
            if method in CONTROLS and count == 1:  # The control would be the same model.
                continue
            arguments = {"data": data, "protocol": task.protocol, "metric": task.metric}
            arguments["model"] = build(method, task, study.seed, count)
            if method == "auto":
                arguments |= {"coverage": True, "inspect": choices}
            [row] = study.measure([Case(attempt, method, arguments, data=data)]).to_dict("records")
            count = row.get("cohorts", count)


def build(method: str, task: Task, seed: int, count: int | str = "auto") -> Forecaster:
    """The random control gets as many cohorts as `auto` chose."""
    return {
        "auto": Auto(random_state=seed),
        "one-cohort": Auto(n_clusters=1, random_state=seed),
        "random-cohorts": Auto(n_clusters=count, cohorts="random", random_state=seed),
        "naive": SeasonalNaive(season=task.naive_season),
        "ets": Statistical(model="ets"),
        "theta": Statistical(model="theta"),
        "lightgbm": LightGBM(random_state=seed),
    }[method]


def choices(backtest: Backtest) -> dict[str, Any]:
    model: Any = backtest.model
    calendar = backtest.targets.calendar
    return {
        "frequency": calendar.name,
        "daily_or_finer": 0 < (calendar.duration or 0) <= DAY,
        "cohorts": model.n_clusters_,
        **{f"weight_{name}": weight for name, weight in model.weights_.items()},
    }
