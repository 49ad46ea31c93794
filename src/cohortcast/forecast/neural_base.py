"""What the forecasters share that train one causal network on windows of all series."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cohortcast._runtime.errors import check_choice, check_count
from cohortcast._runtime.imports import require
from cohortcast.forecast.compose.adjusted import AdjustedForecaster
from cohortcast.forecast.guards import within_bounds
from cohortcast.linear.scaling import SCALES, fitted_scales, scales_of
from cohortcast.neural.schedule import Schedule
from cohortcast.neural.windows import Windows
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.cycles import calendar_periods
from cohortcast.panel.windows import validation_windows

if TYPE_CHECKING:
    from cohortcast.neural.autoregressive import Plan
    from cohortcast.neural.causal import CausalNetwork

LOSSES = ("absolute", "gaussian")

# Each scale by window, and the scale by series that bounds it from below.
_LOCAL_SCALES: dict[str | None, str] = {"window": "standard", "level": "mean"}
_LONGEST_USUAL_CONTEXT = 750


class NeuralForecaster(AdjustedForecaster):
    """A subclass stores the parameters below, which `TCN` describes, and provides `_network`."""

    width: int
    scale: str | None
    covariates: bool = False
    loss: str = "absolute"
    n_steps: int | None = None
    max_epochs: int
    max_batches: int | None
    batch_size: int
    learning_rate: float
    patience: int
    max_seconds: float | None
    device: str

    tags = replace(AdjustedForecaster.tags, draws_paths=True, max_validation_windows=20)

    def _prepare(self, panel: Panel, h: int) -> None:
        """Optional hook: check parameters, and set learned sizes that `_network` reads."""

    def _network(self, inputs: int, outputs: int) -> "CausalNetwork":
        """Hook: a new network with this many channels. Torch is imported in here."""
        raise NotImplementedError

    def _fit(self, panel: Panel, h: int) -> None:
        require("torch", "neural")
        from cohortcast.neural.autoregressive import fit_network
        from cohortcast.neural.backend import build, weights_of

        check_count("width", self.width)
        check_choice("loss", self.loss, LOSSES)
        check_choice("scale", self.scale, (*SCALES, *_LOCAL_SCALES))
        check_choice("value of covariates", self.covariates, (True, False))
        plan, rng = plan_of(self, panel, h), self._rng()
        if self.n_steps is not None:
            plan = replace(plan, n_steps=check_count("n_steps", self.n_steps))
        self._prepare(panel, h)
        self.periods_ = calendar_periods(panel) if self.covariates else np.empty(0)
        self.centre_, self.spread_ = scales_of(panel, self._series_scale)
        network = build(self._maker(), rng, self.device)
        windows = self._windows(panel, self.centre_, self.spread_)
        self.loss_curves_ = fit_network(network, windows, plan, rng, self.name)
        self.weights_ = weights_of(network)

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return self._futures(panel, hidden, h, 1, None)[:, :, 0]

    def _draw(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray | None:
        if self.loss != "gaussian":
            return None
        paths = self._futures(panel, hidden, h, count, rng)
        if np.isfinite(paths).all():
            return paths
        return np.where(np.isfinite(paths), paths, self._points(panel, hidden, h)[:, :, None])

    def _futures(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator | None
    ) -> np.ndarray:
        """(series, windows, count, h): sample paths, or without `rng` the path of the mean."""
        network = self._restored()
        from cohortcast.neural.autoregressive import forecast

        scales = fitted_scales(self, panel, hidden, self._series_scale)
        series = np.repeat(np.arange(len(panel)), len(hidden))
        origins = (panel.lengths[:, None] - hidden).ravel()
        futures = forecast(network, self._windows(panel, *scales), series, origins, h, count, rng)
        return within_bounds(futures.reshape(len(panel), len(hidden), count, h), panel, hidden)

    def _restored(self) -> "CausalNetwork":
        """The fitted torch module."""
        require("torch", "neural")
        from cohortcast.neural.backend import restore

        return restore(self._maker(), self.weights_, self.device)

    def _maker(self) -> Callable[[], "CausalNetwork"]:
        outputs = 2 if self.loss == "gaussian" else 1
        return partial(self._network, 1 + 2 * len(self.periods_), outputs)

    @property
    def _series_scale(self) -> str | None:
        return _LOCAL_SCALES.get(self.scale, self.scale)

    def _windows(self, panel: Panel, centre: np.ndarray, spread: np.ndarray) -> Windows:
        return windows_of(panel, centre, spread, self.scale, self.periods_)


def windows_of(panel: Panel, *scaling: Any) -> Windows:
    """The windows of a panel. `scaling` gives the fields of `Windows` from `centre` on."""
    layout = panel.offsets[:-1], panel.lengths, panel.first_steps
    return Windows(panel.values, panel.observed, *layout, *scaling)


def plan_of(model: Any, panel: Panel, h: int) -> "Plan":
    """A model's training parameters, checked, with the panel's validation tail."""
    from cohortcast.neural.autoregressive import Plan

    schedule = Schedule(model.max_epochs, model.learning_rate, model.patience, model.max_seconds)
    most = None if model.max_batches is None else check_count("max_batches", model.max_batches)
    hidden, steps = validation_windows(panel, h)
    batch_size = check_count("batch_size", model.batch_size)
    return Plan(schedule, batch_size, most, int(hidden.max()), steps)


def usual_context(panel: Panel, h: int) -> int:
    """Four horizons, or the longest season and the shortest, but at most half a typical series."""
    seasons = panel.calendar.seasons or (1,)
    wanted = min(max(4 * h, seasons[-1] + seasons[0], 24), _LONGEST_USUAL_CONTEXT)
    return max(1, min(wanted, int(np.median(panel.lengths)) // 2))
