"""Chronos-2 and Chronos-Bolt (Ansari and others, 2025): networks that forecast without training."""

from itertools import product
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from cohortcast._runtime.errors import InputError, check_count, name_some, warn
from cohortcast._runtime.progress import progress
from cohortcast.base import parameters
from cohortcast.forecast.baselines.chronos_inputs import network_inputs, with_holiday_counts
from cohortcast.forecast.baselines.chronos_network import Network, load_network
from cohortcast.forecast.quantile_base import QuantileForecaster
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import DAY
from cohortcast.tags import Tags

_ROWS_IN_A_BATCH = 100

# Each panel's latest answer, so that its forecast, quantiles and paths share one run.
_answers: "WeakKeyDictionary[Panel, tuple[tuple[Any, ...], np.ndarray]]" = WeakKeyDictionary()


@parameters
class Chronos(QuantileForecaster):
    """A pretrained Chronos-2 or Chronos-Bolt network. It needs the extra `pretrained`.

    Fitting learns nothing. The forecast is the network's median, and intervals come from its own
    quantiles, cut at zero for a series that was never negative. Chronos-2 reads holidays and
    known and past covariates, each column at the cost of one more series; Bolt reads none. A saved
    model holds the name and revision, not the weights.

    Parameters
    ----------
    model : str, default="amazon/chronos-2"
        A folder, or a name on the Hugging Face hub, which is downloaded once.
    revision : str or None, default=None
        A branch, tag or commit on the hub. None is the main branch, as it was when downloaded.
    context : int or None, default=None
        How many of a series' last points are read. None is 512, or 1,024 for steps under a day.
    cross_learning : bool or None, default=None
        Whether Chronos-2 forecasts random groups of about 100 series together, so that each
        learns from the others. None does so unless there are covariates or holidays: in a
        group, the network cannot tell whose covariates are whose.
    device : str, default="auto"
        A torch device. "auto" is CUDA when present, and else the CPU.
    random_state : int or None, default=0
        Decides the groups and the sample paths.

    Attributes
    ----------
    revision_ : str or None
        The hub's commit, which a loaded model uses again. None for a folder.
    context_ : int
        The number of points that are read.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> model = Chronos(model="amazon/chronos-bolt-tiny")
    >>> model.fit(shop_sales()[0], h=7).predict(quantiles=[0.1, 0.9])  # doctest: +SKIP
    """

    name = "chronos"
    tags = Tags(covariates=("known", "past"), draws_paths=True, own_quantiles=True, costly=True)

    model: str = "amazon/chronos-2"
    revision: str | None = None
    context: int | None = None
    cross_learning: bool | None = None
    device: str = "auto"
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> None:
        if not (isinstance(self.model, str) and self.model):
            raise InputError(f"model must be a hub name or a folder, as text, not {self.model!r}.")
        usual = 1024 if (panel.calendar.duration or DAY) < DAY else 512
        wanted = usual if self.context is None else check_count("context", self.context)
        network, self.revision_ = load_network(self.model, self.revision, self.device)
        self.context_ = min(wanted, network.longest_context)
        if not network.joint and (given := panel.covariates):
            unused = [column.name for column in given.timed] + ["holidays"] * bool(given.holidays)
            if unused:
                message = f"Chronos-Bolt cannot use {name_some(unused)}. amazon/chronos-2 does."
                warn(message)

    def _remember(self, panel: Panel) -> None:
        super()._remember(panel if self._network().joint else panel.without_covariates())

    def _probabilities(self) -> np.ndarray:
        return np.asarray(self._network().probabilities)

    def _grid(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        network = self._network()
        settings = self.context_, self.cross_learning, self.random_state
        request = (network, *settings, tuple(hidden.tolist()), h)
        if (kept := _answers.get(panel)) and kept[0] == request:
            return kept[1]
        usable = with_holiday_counts(panel, h) if network.joint else panel.without_covariates()
        rows = 1 + (len(usable.covariates.timed) if usable.covariates else 0)
        together = rows == 1 if self.cross_learning is None else bool(self.cross_learning)
        together &= network.joint
        # Padding costs as much as values do, so series that stay apart are batched by length.
        order = self._rng().permutation(len(panel)) if together else np.argsort(panel.lengths)
        count = np.clip(round(len(panel) * rows / _ROWS_IN_A_BATCH), 1, len(panel))
        batches = list(product(range(len(hidden)), np.array_split(order, count)))
        grid = np.empty((len(panel), len(hidden), len(network.probabilities), h))
        for window, series in progress(batches, "chronos"):
            known = usable.take(series).drop_last(hidden[window]).keep_last(self.context_)
            inputs, centres, spreads = network_inputs(known, h)
            grid[series, window] = centres + spreads * network.forecast(inputs, h, together)
        grid.sort(axis=2)
        _answers[panel] = request, grid
        return grid

    def _network(self) -> Network:
        return load_network(self.model, self.revision_, self.device)[0]
