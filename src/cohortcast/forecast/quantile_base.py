"""Forecasters whose network gives a grid of quantiles for each step."""

import numpy as np
from scipy.special import ndtri

from cohortcast.base import Forecaster
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import zero_floor


class QuantileForecaster(Forecaster):
    """Points, quantiles and paths are all read from `_grid`."""

    def _probabilities(self) -> np.ndarray:
        """Hook: those of the grid, rising."""
        raise NotImplementedError

    def _grid(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        """Hook: (series, windows, probabilities, h) quantiles, in rising order."""
        raise NotImplementedError

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return self._point_of(self._grid(panel, hidden, h), panel, hidden)

    def _distribution(
        self, panel: Panel, hidden: np.ndarray, h: int, probabilities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        grid = self._grid(panel, hidden, h)
        quantiles = self._at_scores(grid, panel, hidden, ndtri(probabilities).reshape(1, 1, -1, 1))
        points = self._mended(self._point_of(grid, panel, hidden), panel, hidden)
        return points, np.moveaxis(quantiles, 2, 0)

    def _point_of(self, grid: np.ndarray, panel: Panel, hidden: np.ndarray) -> np.ndarray:
        """The median."""
        return self._at_scores(grid, panel, hidden, np.zeros((1, 1, 1, 1)))[:, :, 0]

    def _draw(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """The network gives each step's distribution alone, so their correlation is inferred.

        It is that of an AR(1) error whose variance grows as the network's does: none if the
        intervals keep their width, and a random walk's if they widen like one.
        """
        grid = self._grid(panel, hidden, h)
        variance = (grid[:, :, -1:] - grid[:, :, :1]) ** 2
        fresh = np.divide(variance[..., :1], variance, np.ones_like(variance), where=variance > 0)
        fresh = fresh.clip(max=1)
        scores = rng.standard_normal((len(panel), len(hidden), count, h)) * np.sqrt(fresh)
        for step in range(1, h):
            scores[..., step] += np.sqrt(1 - fresh[..., step]) * scores[..., step - 1]
        return self._at_scores(grid, panel, hidden, scores)

    def _at_scores(
        self, grid: np.ndarray, panel: Panel, hidden: np.ndarray, scores: np.ndarray
    ) -> np.ndarray:
        """(series, windows, any, h) values at standard normal scores, which broadcast to that.

        They lie on straight lines between the network's quantiles, and go on so beyond them.
        """
        knots = ndtri(self._probabilities())
        below = np.searchsorted(knots, scores).clip(1, len(knots) - 1) - 1
        share = (scores - knots[below]) / np.diff(knots)[below]
        low, high = (np.take_along_axis(grid, at, axis=2) for at in (below, below + 1))
        floors = zero_floor(panel, hidden)
        return np.maximum(low + share * (high - low), floors[:, :, None, None])
