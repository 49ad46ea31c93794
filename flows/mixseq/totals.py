"""Tables 4 and 5 and Figure 1: every clusterer with every forecaster, on the total of all series.

Each clusterer is fitted once per setting, before the validation months, and its cohorts serve all
forecasters. The setting with the lowest validation SMAPE is fitted again on all training data, and
tested.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np
from sklearn.model_selection import ParameterGrid

from cohortcast import InputError, make_clusterer, make_forecaster
from cohortcast._runtime.progress import progress
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import PaperProtocol, Protocol
from cohortcast.datasets.simulate.shops import simulate_shops
from cohortcast.panel.panel import Panel
from cohortcast.panel.sums import pad, unpad
from cohortcast.workflow import Case, Experiment, Settings, Study
from flows.mixseq.common import Description, budget_of, score_total, seeded
from flows.mixseq.totals_exhibits import CONTROL, MACRO, METRICS, SWEPT, present


class Grid(Settings):
    trials: int
    counts: list[int]
    strategy: str
    clusterers: dict[str, Description]
    forecasters: dict[str, Description]
    # Parameters to choose on validation data, by clusterer or forecaster.
    search: dict[str, dict[str, list[Any]]]
    # Prophet is fitted anew for each window, so it may be given every nth alone.
    window_step: dict[str, int]


class Totals(Grid):
    datasets: list[str]


class SimulatedTotals(Grid):
    shops: int
    days: int


# Without the intercept, forecasts of noisy series decay towards zero, and their sum with them.
_MEAN_AR = {"name": "pooled-ar", "loss": "squared", "intercept": True}
_CONTROLS: dict[str, tuple[Description, str]] = {
    "seasonal-naive": ("seasonal-naive", "separate"),
    "seasonal-median": ("seasonal-median", "separate"),
    "bottom-up pooled-ar": (_MEAN_AR, "bottom-up"),
}


@dataclass(frozen=True)
class _Split:
    """All the data with its test windows, and the training data with its validation windows."""

    panel: Panel
    test: Protocol
    training: Panel
    validation: Protocol

    @classmethod
    def of(cls, data: Dataset, protocol: PaperProtocol) -> "_Split":
        zeroed = np.where(data.panel.observed, data.panel.values, 0.0)
        panel = pad(replace(data.panel, values=zeroed, missing="zero"))
        validation = Protocol(protocol.h, (protocol.validation or 0) - protocol.h + 1, step_size=1)
        return cls(panel, protocol, panel.drop_last(protocol.held_out), validation)

    def thinned(self, step: int) -> "_Split":
        test, validation = (
            Protocol(whole.h, (whole.n_windows - 1) // step + 1, step)
            for whole in (self.test, self.validation)
        )
        return replace(self, test=test, validation=validation)


def run(study: Study, settings: Totals) -> None:
    for data in [study.data(name) for name in settings.datasets]:
        if "mixseq" not in data.protocols:
            raise InputError(f"MixSeq was not tested on {data.name}. Use rossmann, m5 or wiki.")
        _compare(study, settings, data, data.protocols["mixseq"])


def run_simulated(study: Study, settings: SimulatedTotals) -> None:
    data = study.simulated(
        "shops", simulate_shops(settings.shops, settings.days, seed=study.seed)[0]
    )
    protocol = PaperProtocol(30, 11, 1, split="the last 40 days", metrics=METRICS, validation=40)
    _compare(study, settings, data, protocol)


def _compare(study: Study, settings: Grid, data: Dataset, protocol: PaperProtocol) -> None:
    shared = {"data": data, "protocol": protocol}
    cases = [Case(controls, CONTROL, shared, {}, data)]
    for trial in range(study.seed, study.seed + settings.trials):
        for name in (MACRO, *settings.clusterers):
            arguments = shared | {"clusterer": name, "settings": settings, "seed": trial}
            cases.append(Case(combinations, name, arguments, {"trial": trial}, data))
    study.measure(cases)


def controls(data: Dataset, protocol: PaperProtocol) -> Iterator[dict[str, Any]]:
    split = _Split.of(data, protocol)
    for name, (description, strategy) in _CONTROLS.items():
        model = make_forecaster(description)
        validated = score_total(split.training, None, model, split.validation, strategy=strategy)
        row = {"forecaster": name, "validation_smape": validated["smape_half"], "chosen": True}
        yield row | score_total(split.panel, None, model, split.test, METRICS, strategy)


def combinations(
    data: Dataset, protocol: PaperProtocol, clusterer: str, settings: Grid, seed: int
) -> Iterator[dict[str, Any]]:
    """One row for each forecaster and setting. Only the chosen ones have test scores."""
    whole = _Split.of(data, protocol)
    partitions = list(_partitions(whole, clusterer, settings, seed))
    for name, description in progress(settings.forecasters.items(), clusterer):
        split, tried = whole.thinned(settings.window_step.get(name, 1)), []
        for (facts, cohorts), params in product(partitions, _searched(settings, name)):
            model = seeded(make_forecaster(description, **params), seed)
            scores = score_total(
                split.training, cohorts, model, split.validation, strategy=settings.strategy
            )
            row = facts | {"forecaster": name, "searched": str(params or "")}
            row |= {"budget": budget_of(model.get_params()), "windows": split.test.n_windows}
            tried.append((row | {"validation_smape": scores["smape_half"]}, cohorts, model))
        tried.sort(key=lambda attempt: attempt[0]["validation_smape"])
        tested: set[int] = set()
        for row, cohorts, model in tried:
            row["chosen"] = not tested
            if not tested or ((clusterer, name) == SWEPT and row["k"] not in tested):
                # As in the paper, only the networks give quantiles.
                metrics = METRICS if "max_epochs" in model.get_params() else METRICS[:2]
                row |= score_total(
                    split.panel, cohorts, model, split.test, metrics, settings.strategy
                )
                tested.add(row["k"])
            yield row


def _partitions(
    split: _Split, name: str, settings: Grid, seed: int
) -> Iterator[tuple[dict[str, Any], KnownCohorts | None]]:
    if name == MACRO:
        yield {"k": 1}, None
        return
    earlier, _ = unpad(split.training.drop_last(split.validation.held_out))
    for k, params in product(settings.counts, _searched(settings, name)):
        began = perf_counter()
        model = seeded(make_clusterer(settings.clusterers[name], n_clusters=k, **params), seed)
        model.fit(earlier)
        facts: dict[str, Any] = {"k": k, "cluster_seconds": perf_counter() - began}
        facts |= {
            "cluster_searched": str(params or ""),
            "cluster_budget": budget_of(model.get_params()),
        }
        facts["sizes"] = " ".join(map(str, np.bincount(model.labels_, minlength=k)))
        yield facts, KnownCohorts(ids=model.ids_, labels=model.labels_)


def _searched(settings: Grid, name: str) -> ParameterGrid:
    return ParameterGrid(settings.search.get(name, {}))


EXPERIMENTS = [
    Experiment("mixseq-totals", "Tables 4 and 5: forecasts of the total", Totals, run, present),
    Experiment("mixseq-extracts", "Tables 4 and 5 on parts of M5 and Wiki", Totals, run, present),
    Experiment(
        "mixseq-shops", "Tables 4 and 5 on simulated shops", SimulatedTotals, run_simulated, present
    ),
]
