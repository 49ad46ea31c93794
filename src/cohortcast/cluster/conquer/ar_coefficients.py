"""The clusterers of Cluster-and-Conquer: series with like autoregressions form a cohort.

Pathak, Sen, Rao, Erichson, Jordan and Dhillon, "Cluster-and-Conquer: A Framework For Time-Series
Forecasting", 2021. `ARGraph` is the method of its experiments, `ARSpectral` that of its theory.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from cohortcast._runtime.errors import check_choice, check_count
from cohortcast._runtime.fallbacks import note_fallback
from cohortcast._runtime.parallel import spread
from cohortcast.base import parameters
from cohortcast.cluster.conquer.graph import cut_graph, nearest_neighbours
from cohortcast.cluster.conquer.residuals import residual_neighbours
from cohortcast.cluster.feature_base import FeatureClusterer, kmeans_labels
from cohortcast.cluster.labels import members_of
from cohortcast.linear.ar.alignment import MAX_FEATURES, overlaps
from cohortcast.linear.ar.autoregression import fit_local
from cohortcast.linear.ar.recipe import Recipe
from cohortcast.linear.ar.recursion import recurse
from cohortcast.linear.ar.stack import Stack
from cohortcast.linear.ar.tuning import Windows, window_errors
from cohortcast.linear.rows import blocks
from cohortcast.linear.scaling import scaled_rows
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.windows import long_enough, validation_windows

_FEWEST_NEIGHBOURS, _PAPERS_NEIGHBOURS = 2, 11


class _ARFeatures(FeatureClusterer):
    """Describes each standardised series by its autoregressive coefficients."""

    lags: Lags
    loss: str
    penalty: float | str

    def _recipe(self) -> Recipe:
        return Recipe.checked(self.loss, self.penalty, True, "gram", 0.0, self._seed())

    def _seed(self) -> int:
        return int(self._rng().integers(2**31))

    def _prepare(self, panel: Panel, h: int) -> None:
        self.lags_ = resolve_lags(self.lags, panel)
        rows, *_ = scaled_rows(panel, self.lags_, "standard")
        recipe = self._recipe().settled_for_local(rows, validation_windows(panel, h))
        self.penalty_, self.epsilon_ = recipe.penalty, recipe.epsilon

    def _features(self, panel: Panel) -> np.ndarray:
        recipe = replace(self._recipe(), penalty=self.penalty_, epsilon=self.epsilon_)
        parts = [panel.take(np.arange(at.start, at.stop)) for at in blocks(panel.lengths)]
        return np.concatenate(
            spread("describe series", partial(_slopes, recipe, self.lags_), parts)
        )


def _slopes(recipe: Recipe, lags: np.ndarray, panel: Panel) -> np.ndarray:
    """The local step: (series, lags) coefficients, zero for a series that is too short."""
    rows, *_ = scaled_rows(panel, lags, "standard")
    coefficients, usable = recipe.fit_local(rows)
    note_fallback("are too short for the lags and are clustered as noise", panel.ids[~usable])
    return coefficients[:, :-1] * usable[:, None]


@parameters
class ARGraph(_ARFeatures):
    """Cuts the nearest-neighbour graph of unit-norm AR coefficients with METIS.

    Parameters
    ----------
    n_clusters : int, "auto" or None, default=None
        The number of cohorts. None is a tenth of the series. "auto" chooses among a fifth, a tenth,
        a twentieth and one, by the validation error of a VAR per cohort.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    n_neighbors : int or None, default=None
        The links of each series. None is one less than a cohort's size, from 2 to the paper's 11.
    affinity : {"coefficients", "residuals"}, default="coefficients"
        "residuals" links series whose local models' residuals predict each other, which is what a
        VAR can use. The paper does not have it.
    loss : {"absolute", "squared"}, default="squared"
        Absolute loss fits the median, and squared loss the mean.
    penalty : float or "auto", default="auto"
        The ridge weight, relative to the lags' mean square. "auto" chooses it on the end of the
        training data.
    solver : {"gram", "svr"}, default="gram"
        "svr" is the slow recipe of Cluster-and-Conquer: LinearSVR with `C = 1 / penalty`, or with
        the paper's grid if the penalty is "auto".
    epsilon : float, default=0.0
        The errors that LinearSVR ignores, if the penalty is given.
    random_state : int or None, default=0
        Decides the cut, and the samples of a large panel.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    features_ : ndarray
        Each series' coefficients. A new series joins the nearest fitted one.
    validation_errors_ : dict
        With "auto", the error of each number of cohorts.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> ARGraph(n_clusters=3, lags=7).fit(sales).n_clusters_
    3
    """

    name = "ar-graph"

    n_clusters: int | str | None = None
    lags: Lags = None
    n_neighbors: int | None = None
    affinity: str = "coefficients"
    loss: str = "squared"
    penalty: float | str = "auto"
    solver: str = "gram"
    epsilon: float = 0.0
    random_state: int | None = 0

    def _recipe(self) -> Recipe:
        return Recipe.checked(
            self.loss, self.penalty, True, self.solver, self.epsilon, self._seed()
        )

    def _features(self, panel: Panel) -> np.ndarray:
        coefficients = super()._features(panel)
        norms = np.linalg.norm(coefficients, axis=1, keepdims=True)
        return np.where(norms > 1e-9, coefficients / np.maximum(norms, 1e-9), 0.0)

    def _partition(self, panel: Panel, h: int) -> np.ndarray:
        check_choice("affinity", self.affinity, ("coefficients", "residuals"))
        if self.n_neighbors is not None:
            check_count("n_neighbors", self.n_neighbors)
        n, automatic = len(panel), self.n_clusters == "auto"
        parts = self._cohort_count(None if automatic else self.n_clusters, n, default=n // 10)
        if n == 1:
            return np.zeros(1, dtype=np.int64)
        neighbours = cache(partial(self._neighbours, panel))

        def cut(cohorts: int) -> np.ndarray:
            # With more neighbours than its cohort has other members, a series must link outside it.
            mates = min(max(n // cohorts - 1, _FEWEST_NEIGHBOURS), _PAPERS_NEIGHBOURS)
            return cut_graph(neighbours(self.n_neighbors or mates), cohorts, self._seed())

        if not automatic:
            return cut(parts)
        choices = {max(1, n // size) for size in (5, 10, 20)}
        choices |= {1} if n * len(self.lags_) <= MAX_FEATURES // 4 else set()
        cuts = {k: cut(k) for k in sorted(choices)}
        self.validation_errors_ = {k: self._var_error(panel, cuts[k], h) for k in cuts}
        return cuts[min(cuts, key=self.validation_errors_.__getitem__)]

    def _neighbours(self, panel: Panel, count: int) -> np.ndarray:
        if self.affinity == "residuals":
            return residual_neighbours(panel, self.lags_, min(count, len(panel) - 1))
        return nearest_neighbours(self.features_, count, self._rng())

    def _var_error(self, panel: Panel, labels: np.ndarray, h: int) -> float:
        """The mean absolute error of a VAR per cohort on the end of the standardised series."""
        windows = hidden, steps = validation_windows(panel, h)
        usable = long_enough(panel, hidden)
        if not usable.any():
            return 0.0
        panel, labels = panel.take(usable), labels[usable]
        rows, *_ = scaled_rows(panel, self.lags_, "standard")
        recipe = Recipe("squared", None, True, seed=self._seed()).settled_for_local(rows, windows)
        penalty = recipe.penalty or 0.0
        local, _ = fit_local(rows.drop_last(hidden.max()), "absolute", penalty, True)
        forecasts, _ = recurse(rows, local, np.arange(len(rows)), hidden, steps)
        alone = window_errors(rows, forecasts, hidden)
        cohorts = [(panel.take(at), alone[at]) for at in members_of(labels).values()]
        work = partial(_var_gain, self.lags_, windows, penalty)
        return float(alone.sum() - sum(spread("validate cohorts", work, cohorts))) / len(panel)


def _var_gain(
    lags: np.ndarray, windows: Windows, penalty: float, cohort: tuple[Panel, np.ndarray]
) -> float:
    """How much a VAR lowers the total of the errors that a cohort's series have alone."""
    panel, alone = cohort
    rows, *_ = scaled_rows(panel, lags, "standard")
    settings = windows, "absolute", np.array([penalty]), True
    gains = [
        alone[members].sum() - Stack.of([overlap]).validate(*settings)[1][0]
        for members, overlap in overlaps(rows, panel.first_steps)
    ]
    return float(np.nansum(gains))


@parameters
class ARSpectral(_ARFeatures):
    """k-means on the AR coefficients, projected on their top k singular vectors (Algorithm 2).

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is a tenth of the series, at most 100.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    loss : {"absolute", "squared"}, default="squared"
        Absolute loss fits the median, and squared loss the mean.
    penalty : float or "auto", default="auto"
        The ridge weight, relative to the lags' mean square. "auto" chooses it on the end of the
        training data.
    random_state : int or None, default=0
        Decides the starts of k-means.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    features_ : ndarray
        Each series' coefficients. A new series joins the nearest fitted one.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> ARSpectral(n_clusters=3, lags=7).fit(sales).n_clusters_
    3
    """

    name = "ar-spectral"

    n_clusters: int | None = None
    lags: Lags = None
    loss: str = "squared"
    penalty: float | str = "auto"
    random_state: int | None = 0

    def _partition(self, panel: Panel, h: int) -> np.ndarray:
        count = self._cohort_count(self.n_clusters, len(panel), default=min(100, len(panel) // 10))
        return spectral_labels(self.features_, count, self._rng())


def spectral_labels(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Algorithm 2 on (series, d) points."""
    left, singular, _ = np.linalg.svd(points, full_matrices=False)
    return kmeans_labels(left[:, :count] * singular[:count], count, rng)
