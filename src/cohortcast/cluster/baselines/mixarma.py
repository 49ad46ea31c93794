"""A mixture of ARMA models, fitted by expectation-maximisation: MixSeq's linear baseline.

Xiong and Yeung, "Time series clustering with ARMA mixtures", 2004. The likelihood is conditional
on each series' first lags.

Departure: the random starts are run without the moving average, where an iteration needs only
Gram matrices. The best of them is then continued with it.
"""

from dataclasses import dataclass

import numpy as np

from cohortcast._runtime.errors import check_count
from cohortcast._runtime.fallbacks import note_fallback
from cohortcast.base import parameters
from cohortcast.cluster.em import MixtureClusterer, most_likely, random_start, run_em
from cohortcast.linear.ar.gram import series_grams
from cohortcast.linear.classical.arma import improve, regress, squared_errors
from cohortcast.linear.rows import LagRows
from cohortcast.linear.scaling import scaled_rows
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel

# (cohorts, p + 1 + q) coefficients and (cohorts,) variances.
Models = tuple[np.ndarray, np.ndarray]

_MOST_GRAM_ENTRIES = 30_000_000


@parameters
class MixARMA(MixtureClusterer):
    """Each cohort is one ARMA process. A very large panel is fitted on a sample of its series.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 3.
    lags : int, sequence of int or None, default=None
        The lags 1 to `lags`, or those listed. None follows the frequency.
    ma_order : int, default=1
        Past errors in each process.
    scale : str or None, default="standard"
        "mean", "standard" or another of `PooledAR`'s scales for each series, or None.
    n_init : int, default=5
        Starts. The most likely is kept.
    max_iter : int, default=100
        The most iterations of each start.
    tol : float, default=1e-3
        EM stops when the mean log likelihood changes by at most this.
    random_state : int or None, default=0
        The seed.

    Attributes
    ----------
    labels_ : ndarray of shape (series,)
        The cohort of each series in `ids_`.
    coef_ : ndarray of shape (cohorts, lags + 1 + ma_order)
        The autoregression, the intercept and the moving average.
    variances_ : ndarray of shape (cohorts,)
        Those of the errors.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> from cohortcast.cluster import MixARMA
    >>> sales, _ = shop_sales(n_shops=1, n_days=90)
    >>> model = MixARMA(lags=7).fit(sales)
    >>> model.labels_.shape
    (12,)
    """

    name = "mixarma"

    n_clusters: int | None = None
    lags: Lags = None
    ma_order: int = 1
    scale: str | None = "standard"
    n_init: int = 5
    max_iter: int = 100
    tol: float = 1e-3
    random_state: int | None = 0

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        count = self._cohort_count(self.n_clusters, len(panel), default=3)
        ma_order, rng = check_count("ma_order", self.ma_order, minimum=0), self._rng()
        self.lags_ = resolve_lags(self.lags, panel)
        rows, *_ = scaled_rows(panel, self.lags_, self.scale)
        most = max(count, _MOST_GRAM_ENTRIES // (len(self.lags_) + 2) ** 2)
        rows = rows.take(rows.sample(rng, points=0, at_least=most))
        linear = _ARFamily(series_grams(rows))
        streams = rng.spawn(check_count("n_init", self.n_init))
        starts = (random_start(len(rows), count, stream) for stream in streams)
        solution = most_likely(linear, starts, self.max_iter, self.tol)
        if ma_order:
            start = np.pad(solution.parameters[0], ((0, 0), (0, ma_order)))
            family = _ARMAFamily(rows, linear, start)
            solution = run_em(family, solution.memberships, self.max_iter, self.tol)
        self.coef_, self.variances_ = solution.parameters
        self._adopt(solution)
        return self._assign(panel)

    def _log_densities(self, panel: Panel) -> np.ndarray:
        short = panel.lengths <= self.lags_[-1]
        note_fallback("are too short for the lags and join the largest cohort", panel.ids[short])
        rows, *_ = scaled_rows(panel, self.lags_, self.scale)
        return _arma_log_densities(rows, (self.coef_, self.variances_))


@dataclass(frozen=True)
class _ARFamily:
    """Both steps from (series, p + 2, p + 2) Gram matrices of lags, intercept and target."""

    grams: np.ndarray

    @property
    def counts(self) -> np.ndarray:
        return self.grams[:, -2, -2]

    def maximise(self, memberships: np.ndarray, previous: Models | None) -> Models:
        weights = memberships / memberships.max(axis=0)
        coefficients = np.array([regress(gram) for gram in np.tensordot(weights.T, self.grams, 1)])
        errors = (weights * self._squared_errors(coefficients)).sum(axis=0)
        return coefficients, self.variances(errors, weights)

    def log_densities(self, parameters: Models) -> np.ndarray:
        return _gaussian(self._squared_errors(parameters[0]), self.counts[:, None], parameters[1])

    def variances(self, errors: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """A floor keeps a cohort of constant series from an infinite density."""
        mean_square = self.grams[:, -1, -1].sum() / max(self.counts.sum(), 1)
        floor = 1e-10 * mean_square or 1.0
        return np.maximum(errors / np.maximum(self.counts @ weights, 1e-300), floor)

    def _squared_errors(self, coefficients: np.ndarray) -> np.ndarray:
        filters = np.column_stack([-coefficients, np.ones(len(coefficients))])
        return np.tensordot(self.grams, filters.T[:, None] * filters.T, 2).clip(0)


@dataclass(frozen=True)
class _ARMAFamily:
    """The M-step is one Gauss-Newton step, which is enough for the likelihood to rise."""

    rows: LagRows
    linear: _ARFamily
    start: np.ndarray

    def maximise(self, memberships: np.ndarray, previous: Models | None) -> Models:
        weights = memberships / memberships.max(axis=0)
        models = self.start if previous is None else previous[0]
        steps = [improve(self.rows, *pair) for pair in zip(weights.T, models, strict=True)]
        coefficients, errors = map(np.array, zip(*steps, strict=True))
        return coefficients, self.linear.variances(errors, weights)

    def log_densities(self, parameters: Models) -> np.ndarray:
        return _arma_log_densities(self.rows, parameters)


def _arma_log_densities(rows: LagRows, models: Models) -> np.ndarray:
    errors, counts = np.stack([squared_errors(rows, model) for model in models[0]], axis=2)
    return _gaussian(errors, counts, models[1])


def _gaussian(errors: np.ndarray, counts: np.ndarray, variances: np.ndarray) -> np.ndarray:
    return -0.5 * (errors / variances + counts * np.log(2 * np.pi * variances))
