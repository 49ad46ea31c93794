"""What the factor models share: each scaled series is `loadings_ @ basis_`, and only the few basis
series are forecast."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cohortcast._runtime.errors import InputError, check_choice, check_count
from cohortcast._runtime.progress import progress
from cohortcast.base import Forecaster
from cohortcast.forecast.guards import within_bounds
from cohortcast.forecast.neural_base import windows_of
from cohortcast.linear.factors.low_rank import project, row_blocks, typical_error, weighted_ridge
from cohortcast.linear.scaling import SCALES, fitted_scales, scales_of
from cohortcast.neural.windows import Windows
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import NOTHING_HIDDEN, with_seasonal_naive, zero_floor
from cohortcast.tags import Tags

_USUAL_RANK = 32
_MOST_SERIES_TO_SOLVE = 20_000
_FEWEST_SHARED_POINTS = 3


@dataclass(frozen=True)
class Dynamics:
    """`extrapolate` maps (cases, rank, context) bases and `h` to their (cases, rank, h) futures.

    `refine(values, observed, loadings, before, guess)` may improve a guess at new basis values.
    """

    context: int
    extrapolate: Callable[[np.ndarray, int], np.ndarray]
    refine: Callable[..., np.ndarray] | None = None


class FactorForecaster(Forecaster):
    """A subclass has `rank` and `scale`, and provides `_factorise` and `_dynamics`.

    `basis_` is (rank, steps), from the earliest date of any series on. `loadings_` is (series,
    rank). A series is `centre_ + spread_ * (loadings_ @ basis_)`.
    """

    rank: int | None
    scale: str | None

    tags = Tags(max_validation_windows=8)
    _absolute_loss = False

    def impute(self) -> pd.DataFrame:
        """The fitted data as `unique_id`, `ds`, `y`, `imputed`, with gaps filled by `F X`."""
        self._require_fitted()
        if not hasattr(self, "history_"):
            raise InputError(
                "This model is part of another and keeps no data. Ask the whole model."
            )
        return self._filled(self.history_)

    def _factorise(self, panel: Panel, windows: Windows, rank: int, h: int) -> None:
        """Hook: set `loadings_`, `basis_` and whatever forecasts the basis."""
        raise NotImplementedError

    def _dynamics(self) -> Dynamics:
        """Hook: how the basis goes on."""
        raise NotImplementedError

    def _fit(self, panel: Panel, h: int) -> None:
        check_choice("scale", self.scale, SCALES)
        self.centre_, self.spread_ = scales_of(panel, self.scale)
        windows = windows_of(panel, self.centre_, self.spread_)
        first, last = windows.steps
        usual = min(_USUAL_RANK, -(-len(panel) // 2), -(-(last - first) // 4))
        rank = usual if self.rank is None else check_count("rank", self.rank)
        self._factorise(panel, windows, min(rank, len(panel), last - first), h)
        self._note_end(panel, windows)

    def _note_end(self, panel: Panel, windows: Windows) -> None:
        self.loadings_: np.ndarray
        self.basis_: np.ndarray
        self.noise_ = typical_error(windows, self.loadings_, self.basis_)
        self.last_steps_, self.last_values_ = panel.last_steps, panel.values[panel.offsets[1:] - 1]

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        """Series that end together share one forecast of the basis, made from nothing later."""
        dynamics, position = self._dynamics(), panel.positions_in(self.ids_)
        windows = windows_of(panel, *fitted_scales(self, panel, hidden, self.scale))
        ends = panel.last_steps + 1
        forecasts = np.full((len(panel), len(hidden), h), np.nan)
        cases = [(w, end) for w in np.argsort(-hidden) for end in np.unique(ends)]
        carried = None
        for window, end in progress(cases, "roll forward"):
            cutoff, members = int(end - hidden[window]), np.flatnonzero(ends == end)
            known = replace(windows, lengths=windows.lengths - hidden[window])
            start = carried or self._fitted_end(known, position, cutoff, dynamics.context)
            basis = self._roll(dynamics, known, position, start, cutoff)
            if basis is None:
                continue
            # With one end date, each window takes up where the one before left off.
            carried = (basis, cutoff) if len(cases) == len(hidden) else None
            loadings = self._loadings(known, members, position[members], basis, cutoff)
            future = loadings @ dynamics.extrapolate(basis[None], h)[0]
            centre, spread = known.centre[members, None], known.spread[members, None]
            forecasts[members, window] = centre + spread * future
        reason, unplaced = f"have no usable factors in {self.name}", np.isnan(forecasts).any(axis=2)
        forecasts = with_seasonal_naive(forecasts, panel, hidden, reason, np.asarray(unplaced))
        return within_bounds(forecasts, panel, hidden)

    def _fitted_end(
        self, known: Windows, position: np.ndarray, cutoff: int, context: int
    ) -> tuple[np.ndarray, int] | None:
        """The last of `basis_` and the step after it, if the history continues the fitted data."""
        end, fitted = int(self.last_steps_.max()) + 1, np.flatnonzero(position >= 0)
        at = self.last_steps_[position[fitted]] - known.first_steps[fitted]
        held = (at >= 0) & (at < known.lengths[fitted])
        values = known.values[known.starts[fitted[held]] + at[held]]
        if cutoff < end or not np.allclose(
            values, self.last_values_[position[fitted[held]]], atol=0
        ):
            return None
        return self.basis_[:, np.arange(-context, 0).clip(min=-self.basis_.shape[1])], end

    def _roll(
        self,
        dynamics: Dynamics,
        known: Windows,
        position: np.ndarray,
        start: tuple[np.ndarray, int] | None,
        cutoff: int,
    ) -> np.ndarray | None:
        """The (rank, context) basis before `cutoff`. Without a recent `start`, all is new."""
        if start and cutoff - start[1] <= dynamics.context:
            before, first = start
            if first == cutoff:
                return before
            expected = dynamics.extrapolate(before[None], cutoff - first)[0]
        else:
            before, first = None, max(cutoff - dynamics.context, known.steps[0])
            expected = np.repeat(self.basis_.mean(axis=1)[:, None], cutoff - first, axis=1)
        solved = self._solve(dynamics, known, position, before, expected, first)
        if before is None and solved is None:
            return None
        joined = np.hstack(
            [x for x in (before, expected if solved is None else solved) if x is not None]
        )
        return joined[:, np.arange(-dynamics.context, 0).clip(min=-joined.shape[1])]

    def _solve(
        self,
        dynamics: Dynamics,
        known: Windows,
        position: np.ndarray,
        before: np.ndarray | None,
        expected: np.ndarray,
        first: int,
    ) -> np.ndarray | None:
        """Basis values from the step `first` on, with the loadings fixed. None without data."""
        last = first + expected.shape[1]
        present = (known.first_steps < last) & (known.first_steps + known.lengths > first)
        rows = np.flatnonzero((position >= 0) & present)
        if not len(rows):
            return None
        rows = rows[:: -(-len(rows) // _MOST_SERIES_TO_SOLVE)]
        (values, observed), loadings = (
            known.block(rows, first, last),
            self.loadings_[position[rows]],
        )
        prior = np.nan_to_num(expected, posinf=0, neginf=0), self.basis_.var(axis=1)
        guess = project(loadings, values, observed, prior, self.noise_, self._absolute_loss)
        if dynamics.refine is None:
            return guess
        before = np.repeat(guess[:, :1], dynamics.context, axis=1) if before is None else before
        return dynamics.refine(values * observed, observed, loadings, before, guess)

    def _loadings(
        self, known: Windows, rows: np.ndarray, position: np.ndarray, basis: np.ndarray, cutoff: int
    ) -> np.ndarray:
        """Fitted series keep theirs. A new one is regressed on the basis; NaN if too short."""
        loadings = self.loadings_[position]
        if (new := position < 0).any():
            values, observed = known.block(rows[new], cutoff - basis.shape[1], cutoff)
            ridge = 0.01 * float(np.mean(basis**2)) * len(basis)
            fitted = weighted_ridge(basis.T, values, observed.astype(np.float64), ridge)
            enough = observed.sum(axis=1, keepdims=True) >= _FEWEST_SHARED_POINTS
            loadings[new] = np.where(enough, fitted, np.nan)
        return loadings

    def _filled(self, panel: Panel) -> pd.DataFrame:
        """`impute` for the panel that was fitted."""
        windows, values = windows_of(panel, self.centre_, self.spread_), panel.values.copy()
        floor = zero_floor(panel, NOTHING_HIDDEN)
        for rows, _, observed in row_blocks(windows):
            fit = self.loadings_[rows] @ self.basis_ * self.spread_[rows, None]
            fit = np.maximum(fit + self.centre_[rows, None], floor[rows])
            at = np.arange(*windows.steps) - panel.first_steps[rows, None]
            gaps = ~observed & (at >= 0) & (at < panel.lengths[rows, None])
            values[(panel.offsets[rows, None] + at)[gaps]] = fit[gaps]
        whole = replace(panel, values=values, observed=np.ones_like(panel.observed))
        return whole.to_frame().assign(imputed=~panel.observed)
