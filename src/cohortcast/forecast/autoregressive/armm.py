"""The autoregressive mixture model: one autoregression per group of a Wishart mixture.

Ren and Barnett, "Autoregressive mixture models for clustering time series", 2022, sections 2.2.3
and 2.2.4. A group's scale matrix gives its coefficients by the Yule-Walker equations, and each
series is forecast about its own mean by its most probable group (equation 9).
"""

from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri

from cohortcast._runtime.errors import InputError, check_choice
from cohortcast._runtime.fallbacks import reported_fallbacks
from cohortcast.base import Forecaster, parameters
from cohortcast.cluster.wishart.criteria import LAG_CRITERIA, choose_orders
from cohortcast.cluster.wishart.model import WishartMixture
from cohortcast.forecast.baselines.naive import patch_forecasts
from cohortcast.intervals import check_levels
from cohortcast.linear.ar.recursion import recurse
from cohortcast.linear.moments.autocovariance import Moments, moments
from cohortcast.linear.moments.yule_walker import residual_variances, sandwich_errors, yule_walker
from cohortcast.linear.scaling import lag_rows
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import Calendar
from cohortcast.tags import Tags


@parameters
class ARMM(Forecaster):
    """Clusters stationary series and fits each cohort's autoregression in one go.

    Yule-Walker's bias falls with the length of the series but not with their number, so on many
    short series it dwarfs the standard errors.

    Parameters
    ----------
    n_clusters : int, "auto" or None, default=None
        The most cohorts; one that wins no series is dropped. None is 5, or a tenth of the series if
        that is less. "auto" tries 1 to `max_clusters`.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
    lag_criterion : {"bic", "aic"} or None, default=None
        Lets each cohort drop its later lags.
    normalize : bool, default=True
        False also separates series by their variance, as the paper does.
    algorithm : {"em1", "em2"}, default="em1"
        "em2" also fits a factor on each cohort's degrees of freedom.
    max_factor : float, default=2.0
        The largest such factor.
    criterion : {"mixture-bic", "bic", "aic"}, default="mixture-bic"
        What "auto" minimises. The last two are the paper's, and tend to split groups.
    max_clusters : int, default=10
        The most cohorts that "auto" tries.
    init : {"k-means++", "random", "hsm"}, default="k-means++"
        How a start is made. "hsm" is one start, from `SpectralMerger`.
    n_init : int, default=5
        The number of starts, of which the best is kept.
    max_iter : int, default=200
        The most iterations of a start.
    tol : float, default=1e-3
        EM stops when the mean log likelihood changes by no more.
    reassign : int, default=3
        Passes after EM that place the series by their likelihood under each cohort's
        autoregression. 0 is the paper's algorithm.
    random_state : int or None, default=0
        Decides the starts, and the sample of a large panel.

    Attributes
    ----------
    clusterer_ : WishartMixture
        The fitted cohorts.
    coef_, standard_errors_ : ndarray of shape (cohorts, lags)
        Each cohort's coefficients, and their sandwich errors.
    orders_ : ndarray
        How many of the first lags each cohort keeps.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> ARMM(n_clusters=2, lags=7).fit(sales).coef_.shape
    (2, 7)
    """

    name = "armm"
    tags = Tags(draws_paths=True)

    n_clusters: int | str | None = None
    lags: Lags = None
    lag_criterion: str | None = None
    normalize: bool = True
    algorithm: str = "em1"
    max_factor: float = 2.0
    criterion: str = "mixture-bic"
    max_clusters: int = 10
    init: str = "k-means++"
    n_init: int = 5
    max_iter: int = 200
    tol: float = 1e-3
    reassign: int = 3
    random_state: int | None = 0

    def autocovariances(self, data: PanelLike) -> tuple[np.ndarray, np.ndarray]:
        """All that a fit reads of the data: (series, last lag + 1) autocovariances, and lengths."""
        return self._mixture().autocovariances(data)

    def fit_autocovariances(self, autocovariances: Any, lengths: Any) -> Self:
        """Fit without the series, as in `WishartMixture`. Each owner then passes its `history`.

        With no errors to calibrate on, the intervals are those of normal innovations.
        """
        summary, lags = self._mixture()._checked(autocovariances, lengths)
        self._forget()
        ids = np.arange(len(summary.lengths))
        with reported_fallbacks():
            self._fit_moments(summary, lags, ids)
        self.ids_, self.h_ = ids, Calendar().horizon
        return self

    def coefficients(self, level: float = 95) -> pd.DataFrame:
        """One row per cohort and kept lag: the coefficient, its standard error and its interval."""
        self._require_fitted()
        [level] = check_levels([level])
        cohort, column = np.nonzero(np.arange(len(self.lags_)) < self.orders_[:, None])
        estimate, error = self.coef_[cohort, column], self.standard_errors_[cohort, column]
        reach = ndtri(0.5 + level / 200) * error
        sizes = np.bincount(self.clusterer_.labels_, minlength=len(self.coef_))
        return pd.DataFrame(
            {
                "cohort": cohort,
                "n_series": sizes[cohort],
                "lag": self.lags_[column],
                "coefficient": estimate,
                "standard_error": error,
                "lo": estimate - reach,
                "hi": estimate + reach,
            }
        )

    def _mixture(self) -> WishartMixture:
        shared = WishartMixture._get_param_names()
        return WishartMixture(**{name: getattr(self, name) for name in shared})

    def _fit(self, panel: Panel, h: int) -> None:
        lags = resolve_lags(self.lags, panel)
        summary = moments(panel, self._mixture()._depth(lags))
        self._fit_moments(summary, lags, panel.ids)
        self.clusterer_._remember(panel)
        self.means_ = summary.means

    def _fit_moments(self, summary: Moments, lags: np.ndarray, ids: np.ndarray) -> None:
        check_choice("lag_criterion", self.lag_criterion, (None, *LAG_CRITERIA))
        mixture = self._mixture()
        scatters, usable, memberships = mixture._fit_moments(summary, lags, ids)
        mixture.ids_, mixture.labels_ = ids, memberships.argmax(axis=1)
        self.clusterer_, self.lags_, self.usable_ = mixture, lags, bool(usable.any())
        groups, count = mixture.autocovariances_, mixture.n_clusters_
        self.coef_, self.standard_errors_ = np.zeros((2, count, len(lags)))
        self.orders_ = np.full(count, len(lags) * self.usable_)
        if self.lag_criterion:
            points = np.bincount(mixture.labels_[usable], scatters.lengths, count)
            self.orders_ = choose_orders(groups, points, lags, self.lag_criterion)
        for g in np.flatnonzero(self.orders_):
            kept = lags[: self.orders_[g]]
            [self.coef_[g, : len(kept)]], [unexplained] = yule_walker(groups[g, None], kept)
            self.standard_errors_[g, : len(kept)] = sandwich_errors(
                scatters.covariances, scatters.lengths, memberships[usable, g], unexplained, kept
            )

    def _forecast(self, panel: Panel, hidden: np.ndarray, h: int) -> np.ndarray:
        return self._recurse(panel, *self._states(panel, int(hidden.max())), hidden, h)

    def _recurse(
        self, panel: Panel, labels: np.ndarray, means: np.ndarray, hidden: np.ndarray, h: int
    ) -> np.ndarray:
        with_intercept = np.column_stack([self.coef_, 1 - self.coef_.sum(axis=1)])[labels]
        with_intercept[:, -1] *= means
        rows, own = lag_rows(panel, self.lags_), np.arange(len(panel))
        forecasts, clipped = recurse(rows, with_intercept, own, hidden, h)
        unusable = (panel.lengths[:, None] - hidden < self.lags_[-1]) | (not self.usable_)
        return patch_forecasts(forecasts, clipped, unusable, panel, hidden)

    def _states(self, panel: Panel, hidden: int) -> tuple[np.ndarray, np.ndarray]:
        """Each series' cohort and mean. A new one is measured before the first window."""
        if self._saw_series:
            position = panel.positions_in(self.ids_)
            labels, means, new = (
                self.clusterer_.labels_[position],
                self.means_[position],
                position < 0,
            )
        else:
            labels, means = np.empty(len(panel), np.int64), np.empty(len(panel))
            new = np.ones(len(panel), dtype=bool)
        if new.any():
            known = panel.take(new).drop_last(hidden)
            labels[new], means[new] = self.clusterer_._assign(known), moments(known, 0).means
        return labels, means

    def _cohorts(self, known: Panel) -> np.ndarray:
        return self._states(known, 0)[0]

    def _draw(
        self, panel: Panel, hidden: np.ndarray, h: int, count: int, rng: np.random.Generator
    ) -> np.ndarray | None:
        if self._saw_series:
            return None
        known = panel.drop_last(hidden.max())
        labels, covariances = self._cohorts(known), moments(known, self.lags_[-1]).covariances
        variances = residual_variances(covariances, self.coef_, self.lags_)
        errors = rng.standard_normal((len(panel), len(hidden), count, h))
        for g in np.unique(labels):
            poles, own = np.eye(1, self.lags_[-1] + 1)[0], labels == g
            poles[self.lags_] = -self.coef_[g]
            sizes = np.sqrt(variances[own, g])[:, None, None, None]
            errors[own] = sizes * lfilter([1.0], poles, errors[own])
        return self._points(panel, hidden, h)[:, :, None] + errors

    @property
    def _saw_series(self) -> bool:
        return hasattr(self, "means_")

    def _converted(self, data: PanelLike) -> Panel:
        return super()._converted(data) if self._saw_series else as_panel(data)

    def _request(self, history: PanelLike | None, *args: Any, **kwargs: Any) -> tuple[Panel, int]:
        self._require_fitted()
        if history is None and not self._saw_series:
            raise InputError("This model has seen only autocovariances. Pass history.")
        return super()._request(history, *args, **kwargs)
