"""A mixture of Wishart distributions over each series' autocovariance matrix.

Ren and Barnett, "Autoregressive mixture models for clustering time series", 2022, section 2.2.
EM1 (equations 3 to 5) gives a series as many degrees of freedom as it has points. EM2 (6 to 8)
multiplies them by a factor per group, since neighbouring points are not independent.

Departures: the matrices are normalised by default, as section 3.1 allows, because raw ones group
series of unequal size by their variance. EM2 maximises over scale and factor together, which has
the fixed points of the paper's alternation. On a large panel the starts run on a sample. After EM
the series are reassigned by their autoregressive likelihood, unless `reassign` is 0.
"""

from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np

from cohortcast._runtime.errors import InputError, check_choice, check_count, name_some
from cohortcast._runtime.fallbacks import note_fallback, reported_fallbacks
from cohortcast._runtime.progress import progress
from cohortcast.base import parameters
from cohortcast.cluster.em import MixtureClusterer, Solution, expect, run_em
from cohortcast.cluster.wishart.criteria import COUNT_CRITERIA, count_criteria
from cohortcast.cluster.wishart.reassignment import Autoregressions
from cohortcast.cluster.wishart.starts import HSM_BANDWIDTH, INITS, starts
from cohortcast.linear.moments.autocovariance import Moments, autocorrelations, moments
from cohortcast.linear.moments.wishart import Scatters, Wisharts
from cohortcast.panel.convert import PanelLike, as_panel
from cohortcast.panel.lags import Lags, resolve_lags
from cohortcast.panel.outline import outline
from cohortcast.panel.panel import Panel
from cohortcast.panel.time.calendar import Calendar

_SAMPLE_SERIES = 5_000
_VARIANCE_RANGE = 1e120  # Beyond it, the ratio of two series' variances could overflow.


@parameters
class WishartMixture(MixtureClusterer):
    """Each cohort is the series that share one autocovariance matrix.

    Parameters
    ----------
    n_clusters : int, "auto" or None, default=None
        The most cohorts; one that wins no series is dropped. None is 5, or a tenth of the series if
        that is less. "auto" tries 1 to `max_clusters`.
    lags : int, list of int or None, default=None
        The lags to read. A number p is 1 to p, and None follows the frequency.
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
    labels_ : ndarray
        The cohort of each series in `ids_`.
    weights_ : ndarray
        The cohorts' prior probabilities.
    autocovariances_ : ndarray of shape (cohorts, last lag + 1)
        From lag 0, with the heaviest cohort first.
    factors_ : ndarray
        Those of "em2", and else 1.
    criteria_ : dict
        All three criteria, for each number of cohorts that was tried.
    log_likelihood_ : float
        The mean over the series: the Wishart's, or after reassignment the autoregressive one, up to
        a constant.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> WishartMixture(n_clusters=2, lags=7).fit(sales).n_clusters_
    2
    """

    name = "wishart"

    n_clusters: int | str | None = None
    lags: Lags = None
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
        panel = as_panel(data)
        return moments(panel, self._depth(resolve_lags(self.lags, panel)))[:2]

    def fit_autocovariances(self, autocovariances: Any, lengths: Any) -> Self:
        """Fit without the series. Each row begins at lag 0, and its sums are divided by its length.

        The series are numbered from 0. If `lags` is None, every given lag is used.
        """
        summary, lags = self._checked(autocovariances, lengths)
        self._forget()
        ids = np.arange(len(summary.lengths))
        with reported_fallbacks():
            self.labels_ = self._fit_moments(summary, lags, ids)[2].argmax(axis=1)
        self.ids_ = ids
        return self

    def _checked(self, autocovariances: Any, lengths: Any) -> tuple[Moments, np.ndarray]:
        try:
            covariances, sizes = np.asarray(autocovariances, float), np.asarray(lengths, float)
        except (TypeError, ValueError) as error:
            raise InputError(f"Give autocovariances and lengths as arrays: {error}.") from error
        if covariances.ndim != 2 or not covariances.size or sizes.shape != covariances.shape[:1]:
            raise InputError(
                "Give one row of autocovariances and one length per series, not the shapes "
                f"{covariances.shape} and {sizes.shape}."
            )
        sound = np.isfinite(covariances).all(axis=1) & (covariances[:, 0] >= 0)
        if not (sound := sound & np.isfinite(sizes) & (sizes >= 1)).all():
            raise InputError(
                f"Rows {name_some(np.flatnonzero(~sound))} have a missing number, a negative "
                "variance or a length below 1. Correct or remove them."
            )
        depth = covariances.shape[1] - 1
        wanted = max(depth, 1) if self.lags is None else self.lags
        lags = resolve_lags(wanted, outline(sizes.astype(np.int64), Calendar()))
        if (needed := self._depth(lags)) > depth:
            raise InputError(f"The autocovariances end at lag {depth}. Give lags 0 to {needed}.")
        return Moments(covariances[:, : needed + 1], sizes, np.zeros(len(sizes))), lags

    def _depth(self, lags: np.ndarray) -> int:
        return max(int(lags[-1]), HSM_BANDWIDTH - 1 if self.init == "hsm" else 0)

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        lags = resolve_lags(self.lags, panel)
        summary = moments(panel, self._depth(lags))
        return self._fit_moments(summary, lags, panel.ids)[2].argmax(axis=1)

    def _fit_moments(
        self, summary: Moments, lags: np.ndarray, ids: np.ndarray
    ) -> tuple[Scatters, np.ndarray, np.ndarray]:
        """Learn. Returns the usable series' scatters, which those are, and all memberships."""
        self._check_parameters()
        self.lags_, self.reassigned_, n = lags, self.reassign > 0, len(ids)
        if self.n_clusters == "auto":
            counts = range(1, check_count("max_clusters", self.max_clusters) + 1)
        else:
            count = self._cohort_count(self.n_clusters, n, default=min(5, n // 10))
            counts = range(count, count + 1)
        scatters, usable = self._scatters(summary, ids)
        if len(scatters):
            counts = counts[: len(scatters)] if len(counts) > 1 else counts
            best = self._search(scatters, summary.covariances[usable, 0], counts)
        else:
            white_noise = Wisharts(np.eye(1, lags[-1] + 1), np.ones(1))
            best = Solution(white_noise, np.ones(1), np.empty((0, 1)), [0.0], True)
        used = np.unique(best.memberships.argmax(axis=1)) if len(scatters) else np.arange(1)
        order = used[np.argsort(-best.weights[used], kind="stable")]
        self.autocovariances_ = best.parameters.covariances[order, : lags[-1] + 1]
        self.factors_ = best.parameters.factors[order]
        self._adopt(replace(best, weights=best.weights[order] / best.weights[order].sum()))
        return scatters, usable, expect(self._densities(scatters, usable), self.weights_)[0]

    def _check_parameters(self) -> None:
        check_choice("value of normalize", self.normalize, (True, False))
        check_choice("algorithm", self.algorithm, ("em1", "em2"))
        check_choice("criterion", self.criterion, COUNT_CRITERIA)
        check_choice("init", self.init, INITS)
        check_count("n_init", self.n_init)
        check_count("reassign", self.reassign, minimum=0)
        if not isinstance(self.max_factor, Real) or not 1 <= self.max_factor < np.inf:
            raise InputError(f"max_factor must be a number of at least 1, not {self.max_factor!r}.")

    def _scatters(self, summary: Moments, ids: np.ndarray) -> tuple[Scatters, np.ndarray]:
        """The scatter matrices of the series that have one, and which series those are."""
        covariances, lengths, _ = summary
        varies = (covariances[:, 0] > 1 / _VARIANCE_RANGE) & (covariances[:, 0] < _VARIANCE_RANGE)
        usable = varies & (lengths > self.lags_[-1])
        cause = "are constant or too short for the lags and join the heaviest cohort"
        note_fallback(cause, ids[~usable])
        if not usable.all():
            covariances, lengths = covariances[usable], lengths[usable]
        variances, covariances = covariances[:, :1], autocorrelations(covariances)
        if not self.normalize:
            covariances *= variances
        max_factor = float(self.max_factor) if self.algorithm == "em2" else None
        scatters = Scatters.of(covariances, lengths, self.lags_, max_factor)
        if (indefinite := np.isnan(scatters.log_determinants)).any():
            raise InputError(
                f"The autocovariances of {name_some(ids[usable][indefinite])} are not positive "
                "definite. Divide each lag's sum by the series' length, not by the number of pairs."
            )
        return scatters, usable

    def _search(
        self, scatters: Scatters, variances: np.ndarray, counts: range
    ) -> Solution[Wisharts]:
        """The best start of the best count on a sample, carried on to all series."""
        sample, size = scatters, max(_SAMPLE_SERIES, 50 * counts[-1])
        if len(scatters) > size:
            chosen = np.sort(self._rng().choice(len(scatters), size, replace=False))
            sample, variances = scatters.take(chosen), variances[chosen]
        runs, self.criteria_ = {}, {}
        for wanted in counts if len(counts) == 1 else progress(counts, "cohort counts"):
            count = min(wanted, len(sample))
            beginnings = starts(sample, count, self.init, self.n_init, self._rng())
            ends = (self._run(sample, start) for start in beginnings)
            runs[count] = max(ends, key=lambda end: end.log_likelihoods[-1])
            self.criteria_[count] = count_criteria(sample, variances, runs[count])
        best = runs[min(runs, key=lambda count: self.criteria_[count][self.criterion])]
        if sample is scatters:
            return best
        if self.reassigned_:
            return self._autoregressions(scatters).reassign(best, self.reassign)
        memberships, _ = expect(scatters.log_densities(best.parameters), best.weights)
        return run_em(scatters, memberships, self.max_iter, self.tol)

    def _run(self, scatters: Scatters, start: np.ndarray) -> Solution[Wisharts]:
        end = run_em(scatters, start, self.max_iter, self.tol)
        if self.reassigned_:
            return self._autoregressions(scatters).reassign(end, self.reassign)
        return end

    def _autoregressions(self, scatters: Scatters) -> Autoregressions:
        return Autoregressions(scatters, own_variances=self.normalize)

    def _log_densities(self, panel: Panel) -> np.ndarray:
        return self._densities(*self._scatters(moments(panel, self.lags_[-1]), panel.ids))

    def _densities(self, scatters: Scatters, usable: np.ndarray) -> np.ndarray:
        """A series without a scatter matrix says nothing, so its memberships are the weights."""
        reassigned = getattr(self, "reassigned_", False)  # Older saved models were not.
        family = self._autoregressions(scatters) if reassigned else scatters
        known = family.log_densities(Wisharts(self.autocovariances_, self.factors_))
        if usable.all():
            return known
        densities = np.zeros((len(usable), len(self.weights_)))
        densities[usable] = known
        return densities

    def _as_fitted(self, data: PanelLike) -> Panel:
        self._require_fitted()  # Autocovariances have no calendar to hold new data to.
        return super()._as_fitted(data) if hasattr(self, "calendar_") else as_panel(data)

    def _place(self, known: Panel) -> np.ndarray:
        return super()._place(known) if hasattr(self, "calendar_") else self._assign(known)
