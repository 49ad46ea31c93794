"""The Wishart mixture beside scikit-learn's GaussianMixture on each series' AR coefficients."""

import time
from collections.abc import Iterator

import numpy as np
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from benchmarks.measure import Finding, timed
from cohortcast import Panel, as_panel
from cohortcast.cluster import WishartMixture
from cohortcast.datasets.simulate.arma import ARMAGroup, simulate_arma_groups
from cohortcast.linear.moments.autocovariance import moments
from cohortcast.linear.moments.yule_walker import yule_walker

SERIES, LENGTH, LAGS, STARTS, GOAL = 100_000, 200, 7, 5, 3
PROCESSES = [(0.7,), (0.3,), (0.2, 0.4), (0.7, -0.4), (0.3, 0, 0, 0, 0, 0, 0.3)]


def wishart(panel: Panel) -> np.ndarray:
    return WishartMixture(n_clusters=len(PROCESSES), lags=LAGS, n_init=STARTS).fit(panel).labels_


def gaussian(panel: Panel) -> np.ndarray:
    """The peer gets its coefficients from our compiled pass, not from a loop over the series."""
    coefficients, _ = yule_walker(moments(panel, LAGS).covariances, np.arange(1, LAGS + 1))
    return GaussianMixture(len(PROCESSES), n_init=STARTS, random_state=0).fit_predict(coefficients)


def cluster(method: str) -> tuple[float, float]:
    """Seconds from the panel to the labels, once imported and compiled, and the labels' ARI."""
    groups = [ARMAGroup(count=SERIES // len(PROCESSES), length=LENGTH, ar=ar) for ar in PROCESSES]
    values, truth = simulate_arma_groups(groups)
    panel, label = as_panel(values), {"wishart": wishart, "gaussian": gaussian}[method]
    label(as_panel(values[::500]))
    began = time.perf_counter()
    labels = label(panel)
    return time.perf_counter() - began, adjusted_rand_score(truth, labels)


def run() -> Iterator[Finding]:
    (ours, our_ari), (peer, peer_ari) = (timed(cluster, m).result for m in ("wishart", "gaussian"))
    work = (
        f"wishart against GaussianMixture: {SERIES:,} × {LENGTH}, "
        f"{len(PROCESSES)} groups, lag {LAGS}, {STARTS} starts"
    )
    yield Finding(work, "seconds", ours, peer, f"{GOAL} times faster", GOAL * ours <= peer)
    yield Finding(work, "adjusted Rand index", our_ari, peer_ari, "at least 0.96", our_ari >= 0.96)
