"""Fits one model, and scores it on each test period. DeepGLO also gives the rows of its parts."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from time import perf_counter
from typing import Any

import numpy as np
from pydantic import Field

from cohortcast import make_forecaster
from cohortcast._runtime.fallbacks import reported_fallbacks
from cohortcast.base import Forecaster
from cohortcast.datasets.dataset import Dataset
from cohortcast.datasets.protocol import Protocol
from cohortcast.evaluate.backtest import Backtest, testable
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.forecast.deepglo.model import DeepGLO
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import window_values
from cohortcast.registry import parameter_names
from cohortcast.workflow import Case, Settings, Study

from ..rivals import AS_RIVAL, Rival, Rivals, build_rivals
from ..training import seeded, steps_of

Row = dict[str, Any]
Models = dict[str, str | dict[str, Any]]

# DeepGLO as the library has it, and with the attention of the paper.
OURS, PRINTED = "deepglo", "deepglo, algorithm 4"
PARTS = {"dln": "local", "dln-mf": "global"}
LAST = "last windows"

# The series that are drawn stand at these quantiles of size, so none is picked for its looks.
_SHOWN = (0.25, 0.6, 0.95)
_BASIS_SHOWN = 4
_WEIGHTS_SHOWN = 1_500


class WithRivals(Settings):
    """`rivals` are further forecasters, which keep their own scaling and budget."""

    rivals: Rivals = Field(default=[])

    def built_rivals(self) -> list[Rival]:
        groups = (getattr(self, name, {}) for name in ("models", "others", "sampled"))
        return build_rivals(self.rivals, {*PARTS, *chain.from_iterable(groups)}, Forecaster)


@dataclass(frozen=True)
class Contest:
    """`periods` names each test period, and says how many steps before the data's end it ends."""

    data: Dataset
    protocol: Protocol
    metrics: tuple[str, ...]
    trials: int
    periods: Mapping[str, int]

    def run(self, study: Study, models: Mapping[str, Row], **labels: Any) -> None:
        """Networks run in every trial. The other models hardly depend on a seed, and run once."""
        parts = [part for part in PARTS if part not in models]
        for trial, seed in enumerate(study.seeds(self.trials)):
            for method, model in models.items():
                if not trial or is_network(model):
                    own = {"model": model, "seed": seed, "parts": parts if method == OURS else None}
                    study.measure([self._case(method, own, labels | {"trial": trial})])

    def run_rivals(self, study: Study, rivals: Sequence[Rival], **labels: Any) -> None:
        for trial, seed in enumerate(study.seeds(self.trials)):
            for rival in rivals:
                own = {"model": rival.seeded(seed), "seed": None, "parts": None}
                study.measure([self._case(rival.label, own, labels | AS_RIVAL | {"trial": trial})])

    def _case(self, method: str, own: Row, labels: Row) -> Case:
        shared = {"data": self.data, "protocol": self.protocol, "metrics": self.metrics}
        shared |= {"periods": dict(self.periods)}
        return Case(fit_and_score, method, own | shared, labels, self.data)


def is_network(description: Row) -> bool:
    return "width" in parameter_names(make_forecaster(description))


def within(budget: Mapping[str, Any], models: Models, **params: Any) -> dict[str, Row]:
    """Each parameter in `budget` goes to every network that has it and does not set it itself."""
    described = {}
    for label, given in models.items():
        own = {"name": given} if isinstance(given, str) else given
        names = parameter_names(make_forecaster(own)) if is_network(own) else set()
        described[label] = {key: budget[key] for key in budget if key in names} | own | params
    return described


def fit_and_score(
    model: Row | Forecaster,
    seed: int | None,
    parts: Sequence[str] | None,
    data: Dataset,
    protocol: Protocol,
    metrics: Sequence[str],
    periods: Mapping[str, int],
) -> Iterator[Row]:
    """The model is fitted once, before the earliest period. With no `seed`, it keeps its own."""
    earliest = max(periods.values())
    panel = testable(data.panel.without_covariates(), Protocol(protocol.held_out + earliest))
    began = perf_counter()
    fitted = make_forecaster(model) if seed is None else seeded(make_forecaster(model), seed)
    fitted.fit(panel.drop_last(protocol.held_out + earliest), protocol.h)
    timing = {"fit_seconds": perf_counter() - began}
    hybrids = (
        {OURS: fitted, PRINTED: fitted._as_printed()}
        if parts is not None and isinstance(fitted, DeepGLO)
        else {}
    )
    for period, before_end in periods.items():
        test = _Test(panel.drop_last(before_end), protocol, metrics)
        with reported_fallbacks():
            if hybrids:
                rows = list(test.of_hybrids(hybrids, parts or ()))
            else:
                rows = [test.row(fitted, test.forecasts(fitted))]
        yield from (row | timing | {"period": period} for row in rows)


@dataclass(frozen=True)
class _Test:
    panel: Panel
    protocol: Protocol
    metrics: Sequence[str]

    def forecasts(self, model: Forecaster) -> np.ndarray:
        return model._points(self.panel, self.protocol.hidden, self.protocol.h)

    def row(self, model: Forecaster, forecasts: np.ndarray, **drawn: np.ndarray) -> Row:
        """The scores, and under "details" what the figures show of three series."""
        truth = window_values(self.panel, self.protocol.hidden, self.protocol.h)
        by_size = np.argsort(np.nanmean(np.abs(truth), axis=(1, 2)), kind="stable")
        shown = by_size[(np.array(_SHOWN) * (len(truth) - 1)).round().astype(int)]
        drawn |= {"actual": truth, "forecast": forecasts}
        details = {key: values[shown].reshape(len(shown), -1) for key, values in drawn.items()}
        curves = getattr(model, "loss_curves_", {})
        row: Row = {"steps": steps_of(model)}
        if "validation" in curves:
            row["stopped_early"] = len(curves["training"]) < model.get_params()["max_epochs"]
        backtest = Backtest(model, self.panel, self.protocol, {"": forecasts}, 0.0, 0.0)
        row["details"] = details | {"ids": self.panel.ids[shown], "loss_curves": curves}
        return row | score_backtest(backtest, self.metrics)

    def of_hybrids(self, hybrids: Mapping[str, Any], parts: Sequence[str]) -> Iterator[Row]:
        models = {"global": hybrids[OURS].global_, "local": hybrids[OURS].local_}
        forecasts = {side: self.forecasts(model) for side, model in models.items()}
        for method, hybrid in hybrids.items():
            columns = hybrid._blend(self.panel, self.protocol.hidden, *forecasts.values())
            row = self.row(hybrid, columns[hybrid.name], **forecasts)
            row["method"] = method
            row["details"]["basis"] = hybrid.global_.basis_[
                :_BASIS_SHOWN, -self.protocol.held_out :
            ]
            for side in models:
                weights = columns[f"{side}_weight"].ravel()
                row[f"{side}_weight"] = weights.mean()
                row["details"][f"{side}_weights"] = weights[:: weights.size // _WEIGHTS_SHOWN | 1]
            yield row
        for part in parts:
            yield {"method": part} | self.row(models[PARTS[part]], forecasts[PARTS[part]])
