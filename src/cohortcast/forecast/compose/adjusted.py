"""Lets a forecaster of plain series use covariates, as a regression with that model's errors."""

from typing import Any, Self

import numpy as np

from cohortcast.base import Forecaster
from cohortcast.covariates.effects import Cleared, Effects
from cohortcast.covariates.holidays import with_holidays
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN, zero_floor
from cohortcast.tags import Tags


class AdjustedForecaster(Forecaster):
    """Its hooks see the series without the effects of known and past covariates and holidays."""

    effects_: dict[str, Any] | None = None

    tags = Tags(covariates=("known", "past"))

    def _learn(self, panel: Panel, h: int) -> Self:
        if (effects := Effects.if_any(panel, h, self._rng())) is None:
            return super()._learn(panel, h)
        super()._learn(effects.clear(with_holidays(panel, h), NOTHING_HIDDEN, h).panel, h)
        self.effects_ = effects.state()
        self._remember(panel)
        return self

    def _points(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        if (cleared := self._cleared(panel, hidden, h)) is None:
            return super()._points(panel, hidden, h)
        points = super()._points(cleared.panel, hidden, h)
        return _restored(points, cleared.factors, cleared.shifts, cleared.panel, hidden)

    def _own_paths(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray | None:
        if not self.tags.draws_paths:
            return None
        if (cleared := self._cleared(panel, hidden, h)) is None:
            return self._draw(panel, hidden, h, count, rng)
        paths = self._draw(cleared.panel.without_covariates(), hidden, h, count, rng)
        changes = cleared.factors[:, :, None], cleared.shifts[:, :, None]
        return None if paths is None else _restored(paths, *changes, cleared.panel, hidden)

    def _cleared(self, panel: Panel, hidden: np.ndarray, h: int) -> Cleared | None:
        if self.effects_ is None or panel.covariates is None:
            return None
        return Effects.of_state(self.effects_).clear(with_holidays(panel, h), hidden, h)


def _restored(
    values: np.ndarray, factors: np.ndarray, shifts: np.ndarray, panel: Panel, hidden: np.ndarray
) -> np.ndarray:
    """With the effects, which take no series below zero that never was."""
    floor = zero_floor(panel, hidden.max(keepdims=True)).reshape(-1, *[1] * (values.ndim - 1))
    return np.maximum(values * factors + shifts, floor)
