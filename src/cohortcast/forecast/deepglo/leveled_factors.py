"""DeepGLO's global model: section 5.1, Algorithms 2 and 3 (Sen, Yu and Dhillon, 2019).

The series are mixtures of a few basis series, which a leveled network both regularises and
forecasts. Factors and network are trained in turn. To take in new data, only the new basis values
are solved for.

Departures: the factors start from the singular vectors; Adam takes the place of plain gradient
steps; and the regulariser is not divided by the number of steps, as its loss is a mean already.
"""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast.base import parameters
from cohortcast.forecast.deepglo.factor_base import Dynamics
from cohortcast.forecast.deepglo.svd_factors import LeveledBasis
from cohortcast.forecast.neural_base import plan_of, windows_of
from cohortcast.linear.factors.low_rank import truncated_svd
from cohortcast.linear.scaling import scales_of
from cohortcast.neural.schedule import check_amount
from cohortcast.neural.windows import Windows
from cohortcast.panel.panel import Panel

if TYPE_CHECKING:
    from cohortcast.neural.autoregressive import Plan
    from cohortcast.neural.convolution import Leveled

# Spikes would each claim a singular vector, so the start clips values at this many typical sizes.
_CLIP = 6.0
# The first network only has to regularise the first factors.
_FIRST_BATCHES = 16
_MOST_SOLVING_STEPS = 50


@parameters
class LeveledFactors(LeveledBasis):
    """DeepGLO's global model: basis series that a leveled network regularises and forecasts.

    Parameters
    ----------
    rank : int or None, default=None
        The number of basis series. None is 32, or less for a small panel.
    temporal_penalty : float, default=0.2
        The paper's λ: the weight of the network's error on the basis.
    n_cycles : int, default=2
        How often factors and network are trained in turn.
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
    basis_ : ndarray of shape (rank, steps)
        The basis series.
    loadings_ : ndarray of shape (series, rank)
        How each scaled series mixes them.
    weights_ : dict of ndarray
        The network's weights.
    loss_curves_ : dict of list
        Losses and optimiser steps, by epoch.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import LeveledFactors
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = LeveledFactors(rank=2, depth=1, max_epochs=1).fit(sales, h=7)
    >>> model.basis_.shape
    (2, 90)
    """

    name = "dln-mf"
    _absolute_loss = True

    rank: int | None = None
    temporal_penalty: float = 0.2
    n_cycles: int = 2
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

    def _factorise(self, panel: Panel, windows: Windows, rank: int, h: int) -> None:
        """Algorithm 3."""
        rng, cycles = self._rng(), check_count("n_cycles", self.n_cycles)
        check_amount("temporal_penalty", self.temporal_penalty, zero=True)
        network, plan = self._new_network(panel, h, rng), self._stage_plan(panel, h)
        self.loss_curves_: dict[str, list[float]] = {}
        brief = replace(plan, max_batches=min(plan.max_batches or _FIRST_BATCHES, _FIRST_BATCHES))
        self._train_network(network, windows_of(panel, *scales_of(panel, "standard")), brief, rng)
        sizes = self._sizes(panel)
        alike = replace(windows, spread=windows.spread * sizes)
        loadings, self.basis_ = truncated_svd(alike, rank, rng, np.sqrt(sizes), _CLIP)
        self.loadings_ = loadings * sizes[:, None]
        self._train_factors(network, windows, sizes, plan, rng)
        for _ in range(cycles):
            self._train_factors(network, windows, sizes, plan, rng)
            self._train_network(network, Windows.of_matrix(self.basis_), plan, rng)

    def _extend(self, panel: Panel, h: int) -> None:
        """Take in later points of the fitted series: solve for their basis, then run one cycle."""
        windows, rng = windows_of(panel, self.centre_, self.spread_), self._rng()
        end, position = int(self.last_steps_.max()) + 1, np.arange(len(panel))
        if added := windows.steps[1] - end:
            expected = np.repeat(self.basis_.mean(axis=1)[:, None], added, axis=1)
            solved = self._solve(super()._dynamics(), windows, position, None, expected, end)
            self.basis_ = np.hstack([self.basis_, expected if solved is None else solved])
        # A series with most of its points among the new ones gets its loadings afresh.
        young = np.flatnonzero(2 * (panel.last_steps - self.last_steps_) > panel.lengths)
        recent = self.basis_[:, -2 * added :]
        fresh = self._loadings(windows, young, np.full(len(young), -1), recent, windows.steps[1])
        self.loadings_[young] = np.where(np.isnan(fresh), self.loadings_[young], fresh)
        network, plan = self._restored(), self._stage_plan(panel, h)
        self._train_factors(network, windows, self._sizes(panel), plan, rng)
        self._train_network(network, Windows.of_matrix(self.basis_), plan, rng)
        self._note_end(panel, windows)

    def _train_factors(
        self,
        network: "Leveled",
        windows: Windows,
        sizes: np.ndarray,
        plan: "Plan",
        rng: np.random.Generator,
    ) -> None:
        from cohortcast.neural.factorisation import Objective, fit_factors

        objective, factors = (
            Objective(network, self.temporal_penalty),
            (self.loadings_, self.basis_),
        )
        self.loadings_, self.basis_, curves = fit_factors(
            objective, windows, factors, sizes, plan.schedule, plan.max_batches, rng
        )
        self.loss_curves_.setdefault("factors", []).extend(curves["training"])
        self.loss_curves_.setdefault("factors_steps", []).extend(curves["steps"])

    def _train_network(
        self, network: "Leveled", windows: Windows, plan: "Plan", rng: np.random.Generator
    ) -> None:
        from cohortcast.neural.autoregressive import fit_network
        from cohortcast.neural.backend import weights_of

        for name, curve in fit_network(network, windows, plan, rng, "basis network").items():
            self.loss_curves_.setdefault(f"network_{name}", []).extend(curve)
        self.weights_ = weights_of(network)

    def _dynamics(self) -> Dynamics:
        dynamics = super()._dynamics()
        from cohortcast.neural.factorisation import Objective, solve_basis

        objective = Objective(self._restored(), self.temporal_penalty)
        steps = min(self.max_epochs, _MOST_SOLVING_STEPS)
        return replace(dynamics, refine=partial(solve_basis, objective, steps=steps))

    def _stage_plan(self, panel: Panel, h: int) -> "Plan":
        plan = plan_of(self, panel, h)
        return replace(plan, schedule=plan.schedule.share(1 / (2 + 2 * self.n_cycles)))

    def _sizes(self, panel: Panel) -> np.ndarray:
        """The typical size of each scaled series."""
        if self.scale == "standard":
            return np.ones(len(panel))
        return scales_of(panel, "mean")[1] / self.spread_
