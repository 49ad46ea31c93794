"""DeepGLO: section 5.2 and Algorithm 4 of "Think Globally, Act Locally" (Sen et al., 2019).

A global factor model and a local leveled network each forecast on their own. A third temporal
convolution reads each series and weighs the two, step by step.

Departures: the paper trains those weights on `F X`, which was fitted to the very values that it is
to predict, and so looks better than any global forecast is. By default they are trained on true
forecasts of the validation tail, which the global model takes in only afterwards. The attention
network starts from the best constant blend, and reads each window at unit size.
"""

from copy import copy
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, check_choice, check_count
from cohortcast._runtime.fallbacks import held_fallbacks, reported_fallbacks
from cohortcast._runtime.imports import require
from cohortcast.base import Forecaster, parameters
from cohortcast.forecast.deepglo.leveled import LeveledNetwork
from cohortcast.forecast.deepglo.leveled_factors import LeveledFactors
from cohortcast.forecast.guards import within_bounds
from cohortcast.forecast.neural_base import plan_of, windows_of
from cohortcast.linear.scaling import SCALES, fitted_scales
from cohortcast.panel.convert import PanelLike
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN, long_enough, validation_windows, window_values
from cohortcast.tags import Tags

if TYPE_CHECKING:
    from cohortcast.neural.attention import Attention

_ATTENTION_WINDOWS = 12
_ATTENTION_SERIES = 2_000
_SERIES_AT_ONCE = 20_000
# Shares of `max_seconds`. Taking in the tail adds up to half of the global model's.
_LOCAL_TIME, _GLOBAL_TIME, _ATTENTION_TIME = 0.45, 0.3, 0.1


@parameters
class DeepGLO(Forecaster):
    """A global factor model and a local leveled network, joined by attention.

    `components` shows the two forecasts and their weights.

    Parameters
    ----------
    rank : int or None, default=None
        The number of basis series. None is 32, or less for a small panel.
    temporal_penalty : float, default=0.2
        The paper's λ: the weight of the network's error on the basis.
    n_cycles : int, default=2
        How often factors and network are trained in turn.
    attention_width : int, default=8
        Channels of the attention network.
    attention_on : {"forecasts", "fit"}, default="forecasts"
        What attention is trained on: forecasts of the validation tail, or the factors' fit, as
        Algorithm 4 has it.
    width : int, default=16
        Channels of each layer.
    depth : int or None, default=None
        Dilated layers. The network looks back `1 + (kernel_size - 1) * 2**depth` steps. None
        follows the frequency and the horizon.
    kernel_size : int, default=7
        Taps of each convolution.
    level_window : int or None, default=None
        The paper's `w`, the length of the rolling mean. None is one season, from 4 to 24 steps, but
        at most the horizon.
    scale : str or None, default=None
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None.
    max_epochs : int, default=20
        The most passes over the data, in each stage.
    max_batches : int or None, default=100
        An epoch ends after this many batches. None sets no limit.
    batch_size : int, default=32
        The most windows in a batch. A small panel gets smaller batches, and more of them.
    learning_rate : float, default=3e-3
        Adam's step size.
    patience : int, default=7
        Training stops after this many epochs without a lower validation WAPE.
    max_seconds : float or None, default=None
        A limit on the wall time of training, which the stages share.
    device : str, default="auto"
        A torch device. "auto" is CUDA when present.
    random_state : int or None, default=0
        The seed.

    Attributes
    ----------
    global_ : LeveledFactors
        The global model. Its `basis_` holds the basis series.
    local_ : LeveledNetwork
        The local model.
    weights_ : dict of ndarray
        The attention network's weights.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import DeepGLO
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = DeepGLO(rank=2, depth=1, max_epochs=1).fit(sales, h=7)
    >>> list(model.components())[2:]
    ['deepglo', 'global', 'local', 'global_weight', 'local_weight']
    """

    name = "deepglo"
    tags = Tags(max_validation_windows=8)

    rank: int | None = None
    temporal_penalty: float = 0.2
    n_cycles: int = 2
    attention_width: int = 8
    attention_on: str = "forecasts"
    width: int = 16
    depth: int | None = None
    kernel_size: int = 7
    level_window: int | None = None
    scale: str | None = None
    max_epochs: int = 20
    max_batches: int | None = 100
    batch_size: int = 32
    learning_rate: float = 3e-3
    patience: int = 7
    max_seconds: float | None = None
    device: str = "auto"
    random_state: int | None = 0

    def components(self, h: int | None = None, history: PanelLike | None = None) -> pd.DataFrame:
        """`predict`, with the columns `global`, `local`, `global_weight` and `local_weight`."""
        panel, h = self._request(history, h)
        with reported_fallbacks():
            columns = self._components(panel, NOTHING_HIDDEN, h)
        times = panel.times_at(panel.lengths[:, None] + np.arange(h))
        flat = {name: values.ravel() for name, values in columns.items()}
        return pd.DataFrame({"unique_id": np.repeat(panel.ids, h), "ds": times, **flat})

    def impute(self) -> pd.DataFrame:
        """The fitted data as `unique_id`, `ds`, `y`, `imputed`, filled in by the global model."""
        self._require_fitted()
        if not hasattr(self, "history_"):
            raise InputError("This model is part of another and keeps no data. Fit it alone.")
        return self.global_._filled(self.history_)

    def _fit(self, panel: Panel, h: int) -> None:
        """Algorithm 4."""
        require("torch", "neural")
        check_choice("value of attention_on", self.attention_on, ("forecasts", "fit"))
        check_choice("scale", self.scale, SCALES)
        check_count("attention_width", self.attention_width)
        plan_of(self, panel, h)
        honest = self.attention_on == "forecasts"
        hidden, steps = self._attention_windows(panel, h)
        head = panel.drop_last(np.minimum(hidden.max(), panel.lengths - 1)) if honest else panel
        self.global_ = self._part(LeveledFactors, _GLOBAL_TIME)._learn(head, h)
        del head
        self.local_ = self._part(LeveledNetwork, _LOCAL_TIME)._learn(panel, h)
        with held_fallbacks():
            curves = self._fit_attention(panel, hidden, steps)
        if honest:
            self.global_._extend(panel, h)
        stages = {"global": self.global_.loss_curves_, "local": self.local_.loss_curves_}
        self.loss_curves_ = {
            f"{stage}_{name}": curve
            for stage, named in (stages | {"attention": curves}).items()
            for name, curve in named.items()
        }

    def _as_printed(self) -> Self:
        """The same two parts, joined by attention that is trained as Algorithm 4 has it."""
        twin = copy(self).set_params(attention_on="fit")
        with held_fallbacks():
            curves = twin._fit_attention(self.history_, *twin._attention_windows(self.history_, 1))
        kept = {k: v for k, v in self.loss_curves_.items() if not k.startswith("attention")}
        twin.loss_curves_ = kept | {f"attention_{name}": curve for name, curve in curves.items()}
        return twin

    def _attention_windows(self, panel: Panel, h: int) -> tuple[np.ndarray, int]:
        if self.attention_on == "forecasts":
            return validation_windows(panel, h, _ATTENTION_WINDOWS)
        # One-step windows hold little each, so few series get more of them.
        most = max(_ATTENTION_WINDOWS, _ATTENTION_SERIES // len(panel))
        return validation_windows(panel, 1, most)

    def _part(self, kind: type[Any], share: float) -> Any:
        params = {name: getattr(self, name) for name in kind().get_params()}
        return kind(**params | {"max_seconds": self.max_seconds and self.max_seconds * share})

    def _fit_attention(self, panel: Panel, hidden: np.ndarray, h: int) -> dict[str, list[float]]:
        from cohortcast.neural.attention import fit_attention
        from cohortcast.neural.backend import build, weights_of

        rng, curves = self._rng(), {}
        network = build(self._network, rng, self.device)
        if (usable := long_enough(panel, hidden)).any():
            tested = panel.take(usable)
            rows = np.sort(rng.permutation(len(tested))[:_ATTENTION_SERIES])
            sample = tested.take(rows)
            parts = (
                self._training_global(tested, hidden, h)[rows],
                self.local_._points(sample, hidden, h),
            )
            centre, spread = self._scales(sample, hidden)
            scaled = (np.stack(parts, axis=3) - centre[..., None]) / spread[..., None]
            actual = (window_values(sample, hidden, h) - centre) / spread
            inputs = self._attention_inputs(sample, hidden, parts[1], network.context)
            late = np.tile(hidden <= np.quantile(hidden, 1 / 3), len(sample))
            plan = plan_of(self, panel, h)
            plan = replace(plan, schedule=plan.schedule.share(_ATTENTION_TIME))
            examples = inputs, scaled.reshape(-1, h, 2), actual.reshape(-1, h)
            curves = fit_attention(network, *examples, late, plan, rng)
        self.weights_ = weights_of(network)
        return curves

    def _training_global(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        """What stands for the global forecasts while the attention network is trained."""
        model = self.global_
        if self.attention_on == "forecasts":
            return model._points(panel, hidden, h)
        own = panel.positions_in(model.ids_)
        columns = panel.last_steps[:, None] - hidden - model.last_steps_.max()
        fit = np.einsum("sr,rsw->sw", model.loadings_[own], model.basis_[:, columns])
        return (model.centre_[own, None] + model.spread_[own, None] * fit)[..., None]

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return self._components(panel, hidden, h)[self.name]

    def _components(self, panel: Panel, hidden: np.ndarray, h: int) -> dict[str, np.ndarray]:
        """The (series, windows, h) columns of `components`."""
        shared, own = self.global_._points(panel, hidden, h), self.local_._points(panel, hidden, h)
        return self._blend(panel, hidden, shared, own)

    def _blend(
        self, panel: Panel, hidden: np.ndarray, shared: np.ndarray, own: np.ndarray
    ) -> dict[str, np.ndarray]:
        from cohortcast.neural.attention import attend
        from cohortcast.neural.backend import restore

        network = restore(self._network, self.weights_, self.device)
        weights = np.empty((*own.shape, 2))
        size = max(1, _SERIES_AT_ONCE // len(hidden))
        for rows in np.array_split(np.arange(len(panel)), -(-len(panel) // size)):
            inputs = self._attention_inputs(panel.take(rows), hidden, own[rows], network.context)
            weights[rows] = attend(network, inputs).reshape(len(rows), len(hidden), -1, 2)
        centre, _ = self._scales(panel, hidden)
        mixed = centre + weights[..., 0] * (shared - centre) + weights[..., 1] * (own - centre)
        return {
            self.name: within_bounds(mixed, panel, hidden),
            "global": shared,
            "local": own,
            "global_weight": weights[..., 0],
            "local_weight": weights[..., 1],
        }

    def _attention_inputs(
        self, panel: Panel, hidden: np.ndarray, own: np.ndarray, context: int
    ) -> np.ndarray:
        """(series * windows, context + h - 1): the scaled past, continued by the local forecast."""
        centre, spread = self._scales(panel, hidden)
        series = np.repeat(np.arange(len(panel)), len(hidden))
        origins = (panel.lengths[:, None] - hidden).ravel()
        past = windows_of(panel, centre.ravel(), spread.ravel()).cut(series, origins, context, 0)
        return np.hstack([past.values, ((own - centre) / spread).reshape(len(series), -1)[:, :-1]])

    def _scales(self, panel: Panel, hidden: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        centre, spread = fitted_scales(self.local_, panel, hidden, self.scale)
        return centre[:, None, None], spread[:, None, None]

    def _network(self) -> "Attention":
        from cohortcast.neural.attention import Attention

        return Attention(self.attention_width, max(1, self.local_.depth_ - 1), self.kernel_size)
