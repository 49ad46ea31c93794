"""One ARIMA per series: CPAGM's "local models" and MixSeq's ARMA baseline.

The order search is that of Hyndman and Khandakar, as statsforecast implements it. A model is
estimated once; later windows filter the newer points with the same coefficients.
"""

from collections.abc import Sequence

import numpy as np

from cohortcast._runtime.fallbacks import note_fallback
from cohortcast.base import Forecaster, parameters
from cohortcast.linear.classical.arima import Model, Search, draw_errors, fit_arimas, forecast_arima
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import with_seasonal_naive
from cohortcast.tags import Tags


class _LocalARIMA(Forecaster):
    tags = Tags(cross_series=False, draws_paths=True)

    models_: list[Model | None]

    def _search(self, panel: Panel) -> Search:
        raise NotImplementedError

    def _estimate(self, panel: Panel) -> list[Model | None]:
        return fit_arimas(panel, self._search(panel))

    def _fit(self, panel: Panel, h: int) -> None:
        self.models_ = self._estimate(panel)

    def _models(self, panel: Panel, hidden: np.ndarray) -> list[Model | None]:
        """Fitted series keep their models. A new one is fitted before the first window."""
        position = panel.positions_in(self.ids_)
        if (new := position < 0).any():
            note_fallback("are new and get a model of their own past", panel.ids[new])
            position[new] = len(self.models_) + np.arange(new.sum())
        fresh = self._estimate(panel.take(new).drop_last(hidden.max())) if new.any() else []
        models = self.models_ + fresh
        return [models[at] for at in position]

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return self._means(self._models(panel, hidden), panel, hidden, h)

    def _means(
        self, models: list[Model | None], panel: Panel, hidden: np.ndarray, h: int
    ) -> np.ndarray:
        means = np.full((len(panel), len(hidden), h), np.nan)
        for i, model in enumerate(models):
            if model is not None:
                means[i] = forecast_arima(model, panel.series(i), panel.lengths[i] - hidden, h)
        reason = f"are too short or too odd for {self.name}"
        return with_seasonal_naive(means, panel, hidden, reason)

    def _draw(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        models, shape = self._models(panel, hidden), (len(hidden), count, h)
        paths = np.repeat(self._means(models, panel, hidden, h)[:, :, None], count, axis=2)
        for i, model in enumerate(models):
            known = panel.series(i)[: panel.lengths[i] - hidden.max()]
            paths[i] += draw_errors(model or _random_walk(known), shape, rng)
        return paths


def _random_walk(known: np.ndarray) -> Model:
    """The errors to assume of a series that has no model."""
    steps = np.diff(known) if len(known) > 1 else known
    sigma = np.sqrt(np.mean(steps**2))
    return {"ar": np.zeros(0), "ma": np.zeros(0), "delta": np.ones(1), "mean": 0.0, "sigma": sigma}


@parameters
class ARIMA(_LocalARIMA):
    """One seasonal ARIMA per series, with Gaussian sample paths. Needs the extra `baselines`.

    Parameters
    ----------
    order : sequence of int or None, default=None
        (p, d, q) fixes a model without a season. None searches.
    season : int or None, default=None
        In steps. None follows the frequency, up to a season of 24.
    max_models : int, default=94
        The most orders that the search by AICc tries.

    Attributes
    ----------
    models_ : list of dict or None
        For each series `ar`, `ma`, `delta`, `mean` and `sigma`, or None if no model fits.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import ARIMA
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = ARIMA(order=(1, 0, 0)).fit(sales, h=7)
    >>> model.predict().shape
    (84, 3)
    """

    name = "arima"

    order: Sequence[int] | None = None
    season: int | None = None
    max_models: int = 94

    def _search(self, panel: Panel) -> Search:
        return Search.of_arima(self.order, self.season, panel.calendar.season, self.max_models)


@parameters
class ARMA(_LocalARIMA):
    """`ARIMA` without differences or a season. Needs the extra `baselines`.

    Parameters
    ----------
    order : sequence of int or None, default=None
        (p, q), or None for a search.
    max_models : int, default=94
        The most orders that the search by AICc tries.

    Attributes
    ----------
    models_ : list of dict or None
        For each series `ar`, `ma`, `delta`, `mean` and `sigma`, or None if no model fits.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.forecast import ARMA
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = ARMA(order=(1, 0)).fit(sales, h=7)
    >>> model.predict().shape
    (84, 3)
    """

    name = "arma"

    order: Sequence[int] | None = None
    max_models: int = 94

    def _search(self, panel: Panel) -> Search:
        return Search.of_arma(self.order, self.max_models)
