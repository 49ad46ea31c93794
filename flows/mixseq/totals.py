"""Tables 4 and 5 and Figure 1: every clusterer with every forecaster, on the total of all series.

Each clusterer is fitted once per setting, before the validation months, and its cohorts serve all
forecasters. Of several settings, that with the lowest validation SMAPE is chosen. Its forecaster is
then fitted on all training data, and tested.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from time import perf_counter
from typing import Any, Self

import numpy as np
from sklearn.model_selection import ParameterGrid

from cohortcast import make_clusterer, make_forecaster
from cohortcast._runtime.progress import progress
from cohortcast.base import Clusterer, Forecaster
from cohortcast.cluster.known import KnownCohorts
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import PaperProtocol, Protocol
from cohortcast.datasets.simulate.sales import shop_sales
from cohortcast.evaluate.backtest import run_backtest
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.forecast import Total
from cohortcast.forecast.neural_base import NeuralForecaster
from cohortcast.panel.panel import Panel
from cohortcast.panel.sums import add_rows, pad, unpad
from cohortcast.workflow import Case, Experiment, Ranking, Study

from ..rivals import AS_RIVAL, Rival, build_rivals, without_rivals
from ..training import seeded, steps_of
from .common import MACRO, SHUFFLED, Description, known, shuffled, smape_of_total
from .totals_exhibits import CONTROL, METRICS, SWEEP, SWEPT, headline, present
from .totals_settings import Grid, SimulatedTotals, Totals

Row = dict[str, Any]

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
    def of(cls, data: Dataset, protocol: PaperProtocol) -> Self:
        zeroed = np.where(data.panel.observed, data.panel.values, 0.0)
        panel = pad(replace(data.panel.without_covariates(), values=zeroed, missing="zero"))
        steps = protocol.validation or protocol.held_out
        validation = Protocol(protocol.h, steps - protocol.h + 1, step_size=1)
        return cls(panel, protocol, panel.drop_last(protocol.held_out), validation)

    @property
    def clustered(self) -> Panel:
        """What the clusterers see."""
        return unpad(self.training.drop_last(self.validation.held_out))[0]

    def thinned(self, step: int) -> Self:
        return replace(
            self, test=_thinned(self.test, step), validation=_thinned(self.validation, step)
        )


def _thinned(protocol: Protocol, step: int) -> Protocol:
    count = (protocol.n_windows - 1) // step + 1
    return Protocol(protocol.h, count, step * (protocol.step_size or protocol.h))


def run(study: Study, settings: Totals) -> None:
    for data in study.datasets(settings.datasets):
        _compare(study, settings.on(data.name), data, data.protocol_for("mixseq"))


def run_simulated(study: Study, settings: SimulatedTotals) -> None:
    data = study.simulated("shops", shop_sales(settings.shops, settings.days, study.seed)[0])
    protocol = PaperProtocol(30, 11, 1, split="the last 40 days", metrics=METRICS, validation=40)
    _compare(study, settings, data, protocol)


def _compare(study: Study, settings: Grid, data: Dataset, protocol: PaperProtocol) -> None:
    rivals = build_rivals(settings.rivals, [SHUFFLED, *settings.clusterers], Clusterer)
    shared = {"data": data, "protocol": protocol, "settings": without_rivals(settings)}
    cases = [Case(controls, CONTROL, shared, {}, data)]
    for trial, seed in enumerate(study.seeds(settings.trials)):
        own, labels = shared | {"seed": seed}, {"trial": trial}
        for name in (MACRO, *settings.clusterers):
            cases.append(Case(combinations, name, own | {"clusterer": name}, labels, data))
        for rival in rivals:
            arguments = own | {"clusterer": rival}
            cases.append(Case(combinations, rival.label, arguments, labels | AS_RIVAL, data))
        swept = SWEPT[0] in settings.clusterers and SWEPT[1] in settings.forecasters
        if swept and trial < settings.sweep_trials:
            cases += [
                Case(sweep, SWEEP, own | {"k": k}, labels | {"k": k}, data) for k in settings.sweep
            ]
    study.measure(cases)


def controls(data: Dataset, protocol: PaperProtocol, settings: Grid) -> Iterator[Row]:
    split = _Split.of(data, protocol)
    for name, (description, strategy) in _CONTROLS.items():
        total = Total(None, make_forecaster(description), strategy=strategy)
        yield {"forecaster": name, "k": 1} | _tested(total, split, settings.quantile_step)


def combinations(
    data: Dataset, protocol: PaperProtocol, clusterer: str | Rival, settings: Grid, seed: int
) -> Iterator[Row]:
    """One row for each forecaster and setting. Only the chosen ones have test scores.

    MixSeq's chosen cohorts are also tested with their labels shuffled.
    """
    whole = _Split.of(data, protocol)
    partitions: list[tuple[Row, KnownCohorts | None]] = [({"k": 1}, None)]
    label = clusterer.label if isinstance(clusterer, Rival) else clusterer
    if clusterer != MACRO:
        grid = product(settings.counts, _searched(settings, label))
        partitions = [_partition(whole, settings, clusterer, k, params, seed) for k, params in grid]
    for name, description in progress(settings.forecasters.items(), label):
        split, tried = whole.thinned(settings.window_step.get(name, 1)), []
        candidates = list(product(partitions, _searched(settings, name)))
        for (facts, cohorts), params in candidates:
            model = seeded(make_forecaster(description, **params), seed)
            row = facts | {"forecaster": name, "searched": str(params or "")}
            if len(candidates) > 1:
                row["validation_smape"] = smape_of_total(
                    split.training, cohorts, model, split.validation, settings.strategy
                )
            tried.append((row, cohorts, model))
        tried.sort(key=lambda attempt: attempt[0].get("validation_smape", 0))
        (row, cohorts, model), *others = tried
        yield row | _pair_tested(cohorts, model, split, settings)
        if cohorts is not None and clusterer == SWEPT[0]:
            control = shuffled(cohorts, whole.clustered, seed)
            facts = {key: row[key] for key in ("k", "sizes", "forecaster", "searched")}
            yield {"method": SHUFFLED} | facts | _pair_tested(control, model, split, settings)
        yield from (unchosen for unchosen, _, _ in others)


def sweep(data: Dataset, protocol: PaperProtocol, k: int, settings: Grid, seed: int) -> Row:
    """One point of Figure 1, for which nothing is searched."""
    split, (clusterer, name) = _Split.of(data, protocol), SWEPT
    facts, cohorts = _partition(split, settings, clusterer, k, {}, seed)
    model = seeded(make_forecaster(settings.forecasters[name]), seed)
    return facts | {"forecaster": name} | _pair_tested(cohorts, model, split, settings)


def within_variance_share(panel: Panel, labels: np.ndarray) -> float:
    """Proposition 1's left side over its right: at a step, the cohorts' weighted mean variance
    and the variance among all series. Each is summed over the steps of the aligned panel."""
    values = panel.values.reshape(len(panel), -1)
    centred, sizes = values - values.mean(axis=0), np.unique(labels, return_counts=True)[1]
    between = (add_rows(centred, labels) ** 2 / sizes[:, None]).sum()
    return float(1 - between / ((centred**2).sum() or 1))


def _partition(
    split: _Split, settings: Grid, clusterer: str | Rival, k: int, params: Row, seed: int
) -> tuple[Row, KnownCohorts]:
    began = perf_counter()
    if isinstance(clusterer, Rival):
        model = make_clusterer(clusterer.clusterer(k, seed), **params)
    else:
        model = seeded(make_clusterer(settings.clusterers[clusterer], n_clusters=k, **params), seed)
    model.fit(split.clustered)
    facts: Row = {"k": k, "cluster_seconds": perf_counter() - began}
    facts |= {"cluster_searched": str(params or ""), "cluster_steps": steps_of(model)}
    facts["sizes"] = " ".join(map(str, np.bincount(model.labels_, minlength=k)))
    return facts, known(model)


def _pair_tested(
    cohorts: KnownCohorts | None, model: Forecaster, split: _Split, settings: Grid
) -> Row:
    # As in the paper, only the networks give quantiles.
    step = settings.quantile_step if isinstance(model, NeuralForecaster) else None
    return _tested(Total(cohorts, model, strategy=settings.strategy), split, step)


def _tested(total: Total, split: _Split, quantile_step: int | None) -> Row:
    """The test scores, and the fewest optimiser steps that any of the networks took."""
    backtest = run_backtest(total, split.panel, split.test)
    fitted: Any = backtest.model
    row: Row = score_backtest(backtest, METRICS[:2])
    if quantile_step:
        few = _thinned(split.test, quantile_step)
        columns = fitted._columns(split.panel, few.hidden, few.h, [80.0])
        row |= score_backtest(replace(backtest, protocol=few, columns=columns), METRICS[2:])
    if total.clusterer is not None:
        row["variance_share"] = within_variance_share(split.training, fitted.labels_)
    row["steps"] = min(map(steps_of, fitted.forecasters_.values()))
    return row | {"windows": split.test.n_windows, "fit_seconds": backtest.fit_seconds}


def _searched(settings: Grid, name: str) -> ParameterGrid:
    return ParameterGrid(settings.search.get(name, {}))


_RANKINGS = tuple(Ranking(metric, labels=("forecaster", "k")) for metric in METRICS)
_experiment = partial(Experiment, present=present, rankings=_RANKINGS, headline=headline)

EXPERIMENTS = [
    _experiment("mixseq-totals", "Tables 4 and 5: forecasts of the total", Totals, run),
    _experiment("mixseq-extracts", "Tables 4 and 5 on parts of M5 and Wiki", Totals, run),
    _experiment(
        "mixseq-shops", "Tables 4 and 5 on simulated shops", SimulatedTotals, run_simulated
    ),
]
