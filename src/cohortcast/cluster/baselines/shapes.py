"""k-means on the shapes of the series: the baselines "DTW" and "KS" of the CPAGM paper.

Both compare the last points of each series: as many as a typical series has, and at most 1,000.
A shorter series is padded in front with zeros, after scaling.
"""

from numbers import Real

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.linalg import eigh

from cohortcast._runtime.errors import InputError, check_count
from cohortcast._runtime.parallel import in_threads
from cohortcast._runtime.progress import progress
from cohortcast.base import Clusterer, parameters
from cohortcast.cluster.labels import refill_empty
from cohortcast.linear.jit import frozen, kernel
from cohortcast.linear.rows import blocks
from cohortcast.linear.scaling import rescale, scales_of
from cohortcast.panel.panel import Panel

_MOST_POINTS = 1_000


class _ShapeKMeans(Clusterer):
    """Lloyd's algorithm with restarts. Subclasses give the distance and the centre."""

    n_clusters: int | None
    n_init: int
    max_iter: int
    scale: str | None = "standard"

    def _fit(self, panel: Panel, h: int) -> np.ndarray:
        count = self._cohort_count(self.n_clusters, len(panel), default=min(5, len(panel) // 10))
        shapes = self._shapes(panel, min(int(np.median(panel.lengths)), _MOST_POINTS))
        streams = progress(self._rng().spawn(check_count("n_init", self.n_init)), "starts")
        runs = [self._alternate(shapes, count, stream) for stream in streams]
        self.inertia_, centres, labels = min(runs, key=lambda run: run[0])
        used, labels = np.unique(labels, return_inverse=True)
        self.centres_ = centres[used]
        return labels

    def _assign(self, panel: Panel) -> np.ndarray:
        shapes = self._shapes(panel, self.centres_.shape[1])
        return self._distances(shapes, self.centres_).argmin(axis=1)

    def _shapes(self, panel: Panel, width: int) -> np.ndarray:
        """(series, width)."""
        recent = panel.keep_last(width)
        scales = scales_of(recent, self.scale)
        shapes = np.zeros((len(panel), width))
        present = np.arange(width) >= width - recent.lengths[:, None]
        shapes[present] = rescale(recent.values, recent.offsets, *scales)
        return shapes

    def _alternate(
        self, shapes: np.ndarray, count: int, rng: np.random.Generator
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """From random series as centres: the final mean distance, centres and labels."""
        centres = shapes[rng.choice(len(shapes), count, replace=False)]
        distances = self._distances(shapes, centres)
        for _ in range(check_count("max_iter", self.max_iter)):
            before = distances.argmin(axis=1)
            labels = refill_empty(before, distances.min(axis=1), count)
            centres = np.array(
                [self._centre(shapes[labels == k], centres[k]) for k in range(count)]
            )
            distances = self._distances(shapes, centres)
            if (distances.argmin(axis=1) == before).all():
                break
        return float(distances.min(axis=1).mean()), centres, distances.argmin(axis=1)

    def _distances(self, shapes: np.ndarray, centres: np.ndarray) -> np.ndarray:
        """Hook: (series, centres)."""
        raise NotImplementedError

    def _centre(self, members: np.ndarray, previous: np.ndarray) -> np.ndarray:
        """Hook: a better centre for these shapes."""
        raise NotImplementedError


@parameters
class DTWKMeans(_ShapeKMeans):
    """k-means under dynamic time warping, with barycentre averaging (Petitjean et al., 2011).

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    band : float, default=0.1
        The farthest that time may be warped, as a share of the length.
    scale : str or None, default="standard"
        As in `LocalAR`.
    n_init : int, default=2
        The number of starts, of which the best is kept.
    max_iter : int, default=20
        The most iterations of a start.
    random_state : int or None, default=0
        Decides the starts.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    centres_ : ndarray
        Each cohort's shape.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> DTWKMeans(n_clusters=3, n_init=1, max_iter=2).fit(sales).n_clusters_
    3
    """

    name = "dtw-kmeans"

    n_clusters: int | None = None
    band: float = 0.1
    scale: str | None = "standard"
    n_init: int = 2
    max_iter: int = 20
    random_state: int | None = 0

    def _warp(self, shapes: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each squared distance, and the sum and count of the points matched to each step."""
        if not isinstance(self.band, Real) or not 0 <= float(self.band) <= 1:
            raise InputError(f"band must be a number from 0 to 1, not {self.band!r}.")
        radius, distances = int(np.ceil(self.band * len(centre))), np.empty(len(shapes))

        def align(block: slice) -> np.ndarray:
            matched = np.zeros((2, len(centre)))
            pair = frozen(shapes[block], np.float64), frozen(centre, np.float64)
            _warp(*pair, radius, distances[block], matched)
            return matched

        costs = np.full(len(shapes), len(centre) * radius // 8)
        return distances, np.sum(in_threads(align, blocks(costs)), axis=0)

    def _distances(self, shapes: np.ndarray, centres: np.ndarray) -> np.ndarray:
        return np.column_stack([self._warp(shapes, centre)[0] for centre in centres])

    def _centre(self, members: np.ndarray, previous: np.ndarray) -> np.ndarray:
        sums, counts = self._warp(members, previous)[1]
        return sums / counts


@kernel
def _warp(
    shapes: np.ndarray, centre: np.ndarray, radius: int, distances: np.ndarray, matched: np.ndarray
) -> None:
    width = len(centre)
    cost = np.full((width + 1, width + 1), np.inf)
    cost[0, 0] = 0.0
    for s in range(len(shapes)):
        x = shapes[s]
        for i in range(width):
            above, row = cost[i], cost[i + 1]
            for j in range(max(0, i - radius), min(width, i + radius + 1)):
                row[j + 1] = (x[i] - centre[j]) ** 2 + min(min(above[j], above[j + 1]), row[j])
        distances[s] = cost[width, width]
        i = j = width
        while i > 0 and j > 0:
            matched[0, j - 1] += x[i - 1]
            matched[1, j - 1] += 1
            both, back, left = cost[i - 1, j - 1], cost[i - 1, j], cost[i, j - 1]
            if both <= back and both <= left:
                i, j = i - 1, j - 1
            elif back <= left:
                i -= 1
            else:
                j -= 1


@parameters
class KShape(_ShapeKMeans):
    """k-Shape (Paparrizos and Gravano, 2015): series are alike if a shift makes them correlate.

    Parameters
    ----------
    n_clusters : int or None, default=None
        The number of cohorts. None is 5, or a tenth of the series if that is less.
    n_init : int, default=5
        The number of starts, of which the best is kept.
    max_iter : int, default=50
        The most iterations of a start.
    random_state : int or None, default=0
        Decides the starts.

    Attributes
    ----------
    labels_ : ndarray
        The cohort of each series in `ids_`.
    centres_ : ndarray
        Each cohort's shape.

    Examples
    --------
    >>> from cohortcast.datasets import shop_sales
    >>> sales, _ = shop_sales()
    >>> KShape(n_clusters=3, n_init=1).fit(sales).n_clusters_
    3
    """

    name = "k-shape"

    n_clusters: int | None = None
    n_init: int = 5
    max_iter: int = 50
    random_state: int | None = 0

    def _distances(self, shapes: np.ndarray, centres: np.ndarray) -> np.ndarray:
        return 1 - np.column_stack([_best_shifts(shapes, centre)[0] for centre in centres])

    def _centre(self, members: np.ndarray, previous: np.ndarray) -> np.ndarray:
        """The direction that correlates best with the members, once they are shifted into line."""
        count, width = members.shape
        at = np.arange(width) + _best_shifts(members, previous)[1][:, None]
        aligned = np.take_along_axis(members, at % width, axis=1) * (at >= 0) * (at < width)
        aligned -= aligned.mean(axis=1, keepdims=True)
        if count < width:
            centre = _top_eigenvector(aligned @ aligned.T) @ aligned
        else:
            centre = _top_eigenvector(aligned.T @ aligned)
        return centre * np.sign(aligned.sum(axis=0) @ centre) / (centre.std() or 1.0)


def _best_shifts(shapes: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each shape's highest normalised cross-correlation with the centre, and the shift there."""
    width = len(centre)
    size, shifts = next_fast_len(2 * width - 1, real=True), np.arange(1 - width, width)
    products = irfft(rfft(shapes, size) * rfft(centre, size).conj(), size)[:, shifts]
    norms = np.linalg.norm(shapes, axis=1) * np.linalg.norm(centre)
    return products.max(axis=1) / np.maximum(norms, 1e-12), shifts[products.argmax(axis=1)]


def _top_eigenvector(matrix: np.ndarray) -> np.ndarray:
    return eigh(matrix, subset_by_index=[len(matrix) - 1] * 2)[1][:, 0]
