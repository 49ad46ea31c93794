"""`auto` against the usual tools, and against itself without learned cohorts."""

from typing import Any, Literal

from pydantic import PositiveInt

from cohortcast import make_forecaster
from cohortcast.base import Forecaster
from cohortcast.datasets import DataList
from cohortcast.evaluate.backtest import Backtest
from cohortcast.evaluate.cutoffs import training_part
from cohortcast.forecast import Auto, SeasonalNaive
from cohortcast.panel.time.calendar import DAY
from cohortcast.workflow import Case, Settings, Study

from .peers import FittedOnAll, LightGBM, Statistical
from .tasks import Task, attempt, task_of

Method = Literal[
    "auto",
    "pretrained",
    "one-cohort",
    "random-cohorts",
    "naive",
    "ets",
    "theta",
    "lightgbm",
    "chronos",
    "tiny",
]

PEERS = {
    "naive": "seasonal naive",
    "ets": "AutoETS or MSTL",
    "theta": "AutoTheta",
    "lightgbm": "LightGBM",
    "chronos": "Chronos-2",
}
CONTROLS = {"one-cohort": "one cohort", "random-cohorts": "random cohorts"}
SLOW = ("ets", "theta")
SLOWEST = ("chronos", "pretrained")
_REPEATED = ("auto", *CONTROLS)
_WITH_INTERVALS = ("auto", "pretrained", "chronos", "tiny")


class Comparison(Settings):
    """`auto` and its controls run `trials` times, and every other method once.

    Chronos forecasts `few` series of each task, unless the task has its own number.
    """

    datasets: DataList
    methods: list[Method]
    trials: PositiveInt = 1
    few: PositiveInt = 120


def run(study: Study, settings: Comparison) -> None:
    for whole in study.datasets(settings.datasets):
        task = task_of(whole)
        data = task.prepare(whole)
        samples = {
            "sample": task.sampled(data, task.sample),
            "few": task.sampled(data, task.few or settings.few),
        }
        methods = [method for method in settings.methods if method not in task.without]
        for trial, seed in enumerate(study.seeds(settings.trials)):
            count = "auto"
            for method in sorted(methods, key=lambda method: method != "auto"):
                same_as_auto = method in CONTROLS and count == 1
                if same_as_auto or (trial and method not in _REPEATED):
                    continue
                prefix = "few" if method in SLOWEST else "sample" if method in SLOW else ""
                own, model = samples.get(prefix, data), build(method, task, seed, count)
                if method == "pretrained":
                    model = FittedOnAll(model, training_part(data.panel, task.protocol))
                arguments = {"model": model, "data": own, "protocol": task.protocol}
                scored = {
                    key: part.panel.ids for key, part in samples.items() if prefix in ("", key)
                }
                arguments |= {"metric": task.metric, "samples": scored}
                if method in _WITH_INTERVALS:
                    arguments["also"] = ["sql", "coverage_80", "coverage_95"]
                if method in ("auto", "pretrained"):
                    arguments["inspect"] = choices
                case = Case(attempt, method, arguments, {"trial": trial}, own)
                [row] = study.measure([case]).to_dict("records")
                count = row.get("cohorts", count) if method == "auto" else count


def build(method: str, task: Task, seed: int, count: int | str = "auto") -> Forecaster:
    """The random control gets as many cohorts as `auto` chose."""
    if method in ("chronos", "tiny"):
        return make_forecaster(method, random_state=seed)
    if method == "pretrained":
        return make_forecaster("auto", pretrained=True, random_state=seed)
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
    model: Any = getattr(backtest.model, "model_", backtest.model)
    calendar = backtest.targets.calendar
    return {
        "frequency": calendar.name,
        "daily_or_finer": 0 < (calendar.duration or 0) <= DAY,
        "cohorts": model.n_clusters_,
        **{f"weight_{name}": weight for name, weight in model.weights_.items()},
    }
