"""Tables 1 to 4: PEMS07, ECG, Electricity and Traffic, with controls that the paper lacks."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

from cohortcast.base import Forecaster
from cohortcast.cluster import ARGraph, ShuffledCohorts
from cohortcast.datasets import DataList, Dataset, Protocol
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.forecast import VAR, LocalAR, PerCohort, SeasonalNaive
from cohortcast.panel.lags import resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.workflow import Case, Settings, Study

from ..periods import BACK, PeriodsBack, periods_of
from ..rivals import AS_RIVAL, Rival, Rivals, build_rivals
from . import recipe
from .scoring import (
    LAST_VALUE,
    LEARNED,
    RESIDUALS,
    SCALAR,
    SEASONAL,
    SHUFFLED,
    Row,
    scored,
)

PAPERS_SIZE = 10
_PAPER = "cluster-and-conquer"


class Tables(Settings):
    """The test has the paper's k = n/10. Validation compares it with n / `other_sizes`.

    Each of `trials` draws the cohorts anew. `recipe_on` names the data sets that get the paper's
    LinearSVR recipe, each with its budget. It and the validation run only in the paper's own test
    period, which is 0 in `periods_back`.
    """

    datasets: DataList
    other_sizes: list[PositiveInt]
    trials: PositiveInt
    recipe_on: dict[str, recipe.Budget]
    periods_back: PeriodsBack = Field(default=[0])
    rivals: Rivals = Field(default=[])


def run(study: Study, settings: Tables) -> None:
    rivals = build_rivals(settings.rivals, (LEARNED, SCALAR, SEASONAL))
    tested = {data.name: data for data in study.datasets(settings.datasets)}
    others = {name: study.data(name) for name in settings.recipe_on if name not in tested}
    for whole in (tested | others).values():
        paper = whole.protocol_for(_PAPER)
        protocol = _fitting(paper, whole.panel) if paper.lags else paper
        for data, period in periods_of(whole, protocol, settings.periods_back):
            training = data.panel.drop_last(protocol.held_out)
            longest = max(1, np.median(training.lengths) // 3)
            lags = [int(x) for x in paper.lags or resolve_lags(None, training) if x <= longest]
            shortened = protocol.n_windows < paper.n_windows or len(lags) < len(paper.lags or ())
            labels = {"n_lags": len(lags), "windows": protocol.n_windows, "shortened": shortened}
            labels |= period
            common = study, settings, data, protocol, lags
            if data.name in tested:
                _test(*common, labels | {"split": "test"}, rivals)
            if data.name in tested and not period[BACK]:
                _validate(*common, labels | {"split": "validation"})
            if data.name in settings.recipe_on and not period[BACK]:
                _by_the_recipe(*common, labels)


def backtest(model: Forecaster, method: str, data: Dataset, protocol: Protocol) -> list[Row]:
    return scored(data, method, run_backtest(model, data.panel, protocol))


def _case(method: str, model: Forecaster, data: Dataset, protocol: Protocol, labels: Row) -> Case:
    arguments = {"model": model, "method": method, "data": data, "protocol": protocol}
    return Case(backtest, method, arguments, labels, data)


def _count(data: Dataset, size: int = PAPERS_SIZE) -> int:
    return max(1, len(data.panel) // size)


def _fitting(protocol: Protocol, panel: Panel) -> Protocol:
    """With fewer windows, if they would take more than a third of the data."""
    room = int(np.median(panel.lengths)) // 3 // protocol.h
    return Protocol(protocol.h, max(1, min(protocol.n_windows, room)))


def _test(
    study: Study,
    settings: Tables,
    data: Dataset,
    protocol: Protocol,
    lags: list[int],
    labels: Row,
    rivals: list[Rival],
) -> None:
    labels = labels | {"k": _count(data)}
    for trial, seed in enumerate(study.seeds(settings.trials)):
        graph: dict[str, Any] = {"lags": lags, "n_clusters": _count(data), "random_state": seed}
        clusterers = {
            LEARNED: ARGraph(**graph),
            SHUFFLED: ShuffledCohorts(clusterer=ARGraph(**graph), random_state=seed),
            RESIDUALS: ARGraph(affinity="residuals", **graph),
        }
        for method, clusterer in clusterers.items():
            model = PerCohort(clusterer, VAR(lags=lags))
            study.measure([_case(method, model, data, protocol, labels | {"trial": trial})])
        for rival in rivals:
            joined = rival.forecaster(_count(data), VAR(lags=lags), seed)
            own = labels | AS_RIVAL | {"trial": trial}
            study.measure([_case(rival.label, joined, data, protocol, own)])
    controls = {SCALAR: LocalAR(lags=lags), SEASONAL: SeasonalNaive()}
    if data.panel.calendar.season > 1:
        controls[LAST_VALUE] = SeasonalNaive(season=1)
    study.measure([_case(*control, data, protocol, labels) for control in controls.items()])


def _validate(
    study: Study, settings: Tables, data: Dataset, protocol: Protocol, lags: list[int], labels: Row
) -> None:
    """On the windows before the test period. Sizes that give the same k could not be told apart."""
    counts = {size: _count(data, size) for size in sorted({PAPERS_SIZE, *settings.other_sizes})}
    if len(set(counts.values())) < max(2, len(counts)):
        return
    training = replace(data, panel=data.panel.drop_last(protocol.held_out))
    earlier = _fitting(protocol, training.panel)
    for size, k in counts.items():
        for trial, seed in enumerate(study.seeds(settings.trials)):
            model = PerCohort(ARGraph(lags=lags, n_clusters=k, random_state=seed), VAR(lags=lags))
            own = labels | {"k": k, "trial": trial}
            study.measure([_case(f"n/{size}", model, training, earlier, own)])


def _by_the_recipe(
    study: Study, settings: Tables, data: Dataset, protocol: Protocol, lags: list[int], labels: Row
) -> None:
    seeds, labels = study.seeds(settings.trials), labels | {"k": _count(data)}
    common = {"data": data, "protocol": protocol, "lags": lags, "k": _count(data)}
    common |= {"budget": settings.recipe_on[data.name]}
    tuning = common | {"seed": seeds[0]}, labels | {"split": "tuning"}
    found = study.measure([Case(recipe.tuned, recipe.RECIPE, *tuning, data)])
    if found["status"].iloc[0] == "finished":
        common["settings"] = found.filter(regex="_(c|epsilon)$").iloc[0].to_dict()
        for trial, seed in enumerate(seeds):
            own = common | {"seed": seed}, labels | {"split": "recipe", "trial": trial}
            study.measure([Case(recipe.trial, recipe.RECIPE, *own, data)])
