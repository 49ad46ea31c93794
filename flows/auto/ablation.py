"""Each of `auto`'s checks and members switched off, on real panels, clean and with mishaps.

One fitted model serves all variants of a panel, so their differences hold no training noise. A
check is left out of the forecast, and a member's weight goes to the others.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pydantic import Field, PositiveInt

from cohortcast._runtime.fallbacks import held_fallbacks
from cohortcast.base import Forecaster
from cohortcast.datasets import DataList, Dataset, Protocol
from cohortcast.evaluate.backtest import Backtest
from cohortcast.evaluate.cutoffs import testable, training_part
from cohortcast.evaluate.scoring import score_backtest
from cohortcast.forecast import Auto
from cohortcast.forecast.auto.members import FALLBACK
from cohortcast.forecast.auto.validation import some_series
from cohortcast.panel.panel import Panel
from cohortcast.workflow import Case, Settings, Study

from .mishaps import CLEAN, FURTHER_MISHAPS, MISHAPS, scaled_error, spoil, usual_changes
from .tasks import task_of

CHECK, MEMBER = "without_check:", "without_member:"


class Ablation(Settings):
    """The clean error is the task's own, on at most `series` series and its last `windows`.

    The mishaps hit the history of the last window, in a tenth of `hit_series` series.
    """

    datasets: DataList
    series: PositiveInt = 400
    windows: PositiveInt = 24
    hit_series: int = Field(100, ge=10)


def run(study: Study, settings: Ablation) -> None:
    for whole in study.datasets(settings.datasets):
        task = task_of(whole)
        data = task.sampled(task.prepare(whole), settings.series)
        protocol = replace(task.protocol, n_windows=min(task.n_windows, settings.windows))
        arguments = {"data": data, "protocol": protocol, "metric": task.metric}
        arguments |= {"hit_series": settings.hit_series, "seed": study.seed}
        study.measure([Case(ablate, "auto", arguments, data=data)])


def ablate(
    data: Dataset, protocol: Protocol, metric: str, hit_series: int, seed: int
) -> list[dict[str, Any]]:
    """A row for each mishap, with the error of `auto` as `error`, and a column for each variant."""
    h, panel = protocol.h, testable(data.panel, protocol)
    with held_fallbacks():
        model = Auto(random_state=seed).fit(training_part(data.panel, protocol), h)
        members: dict[str, Any] = {name: _Remembering(own) for name, own in model.members_.items()}
        model.members_ = members
        variants = dict(_variants(model))

        def score(variant: Auto) -> float:
            columns = {"": variant._points(panel, protocol.hidden, h)}
            return score_backtest(Backtest(variant, panel, protocol, columns, 0, 0), [metric])[
                metric
            ]

        rows = [{"mishap": CLEAN} | {name: score(own) for name, own in variants.items()}]
        clean = some_series(
            panel.take(panel.lengths > h + 5), hit_series, np.random.default_rng(seed)
        )
        scales, last = usual_changes(clean.drop_last(h)), np.array([h])
        for mishap in (*MISHAPS, *FURTHER_MISHAPS):
            spoiled, units = spoil(clean, h, mishap, np.random.default_rng([seed, 1]))
            errors = {
                name: scaled_error(own._points(spoiled, last, h), spoiled, units * scales)
                for name, own in variants.items()
            }
            rows.append({"mishap": mishap} | errors)
    return rows


def _variants(model: Auto) -> Iterator[tuple[str, Auto]]:
    yield "error", model
    for name in model.rules_:
        variant = copy(model)
        variant.rules_ = tuple(other for other in model.rules_ if other != name)
        yield CHECK + name, variant
    for name in (name for name, weight in model.weights_.items() if weight):
        variant, others = copy(model), {k: w for k, w in model.weights_.items() if k != name and w}
        others = others or {FALLBACK: 1.0}
        variant.weights_ = {
            other: weight / sum(others.values()) for other, weight in others.items()
        }
        yield MEMBER + name, variant


@dataclass
class _Remembering:
    """Most variants leave a member's history as it is, and then it is not asked again."""

    member: Forecaster
    answers: dict[tuple[str, bytes, int], np.ndarray] = field(default_factory=dict)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        if (key := (panel.fingerprint(), hidden.tobytes(), h)) not in self.answers:
            self.answers[key] = self.member._forecast(panel, hidden, h)
        return self.answers[key]
