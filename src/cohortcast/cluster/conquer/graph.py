"""Nearest-neighbour graphs, and their balanced cut by METIS."""

import threading
from functools import partial

import numpy as np
from scipy import sparse

from cohortcast._runtime.parallel import in_threads
from cohortcast.linear.jit import frozen, kernel

# Exact search is quadratic. Beyond this many series, a random projection forest takes over.
_EXACT_UP_TO = 5_000
_CELL = 256
_TREES = 8
_ROUNDS = 2
_BLOCK = 512

_one_metis_call = threading.Lock()  # METIS has one random generator per process.


def nearest_neighbours(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(series, count) positions of each point's nearest others; approximate on large panels."""
    count, everyone = min(count, len(points) - 1), np.arange(len(points))
    blocks = np.array_split(everyone, -(-len(points) // _BLOCK))
    if len(points) <= _EXACT_UP_TO:
        return np.concatenate(in_threads(partial(_nearest_within, points, count), blocks))
    points = frozen(points, np.float32)
    trees = in_threads(partial(_search_tree, points, count), rng.spawn(_TREES))
    nearest = _best_of(points, count, np.concatenate(trees, axis=1), everyone)
    for _ in range(_ROUNDS):
        nearest = np.concatenate(in_threads(partial(_ask_neighbours, points, nearest), blocks))
    return nearest


def _nearest_within(points: np.ndarray, count: int, asked: np.ndarray) -> np.ndarray:
    """Exact search among `points`, for those at the positions `asked`."""
    distances = points[asked] @ points.T  # Squared distances, less a constant per row.
    distances *= -2
    distances += (points**2).sum(axis=1)
    distances[np.arange(len(asked)), asked] = np.inf
    return np.argpartition(distances, count - 1, axis=1)[:, :count].copy()


def _search_tree(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Halve the points along random chords until the cells are small, and search within each."""
    found = np.empty((len(points), count), dtype=np.int64)
    cells = [np.arange(len(points))]
    while cells:
        cell = cells.pop()
        if len(cell) <= max(_CELL, 4 * count):
            found[cell] = cell[_nearest_within(points[cell], count, np.arange(len(cell)))]
            continue
        one, other = points[rng.choice(cell, 2, replace=False)]
        order = np.argpartition(points[cell] @ (one - other), len(cell) // 2)
        cells += np.split(cell[order], [len(cell) // 2])
    return found


def _ask_neighbours(points: np.ndarray, nearest: np.ndarray, asked: np.ndarray) -> np.ndarray:
    """Better neighbours for some points, from among their neighbours' neighbours."""
    own = nearest[asked]
    candidates = np.concatenate([own, nearest[own].reshape(len(asked), -1)], axis=1)
    return _best_of(points, own.shape[1], candidates, asked)


@kernel
def _best_of(
    points: np.ndarray, count: int, candidates: np.ndarray, asked: np.ndarray
) -> np.ndarray:
    """The `count` nearest distinct candidates of each point that is asked, never itself."""
    best, distances = np.full((len(asked), count), -1), np.empty(count)
    for row in range(len(asked)):
        point, kept = points[asked[row]], best[row]
        distances[:] = np.inf
        for candidate in candidates[row]:
            other, distance = points[candidate], 0.0
            for axis in range(len(point)):
                distance += (point[axis] - other[axis]) ** 2
            if distance >= distances[-1] or candidate == asked[row] or candidate in kept:
                continue
            at = count - 1
            while at > 0 and distances[at - 1] > distance:
                kept[at], distances[at] = kept[at - 1], distances[at - 1]
                at -= 1
            kept[at], distances[at] = candidate, distance
    return best


def cut_graph(neighbours: np.ndarray, parts: int, seed: int) -> np.ndarray:
    """Labels of `parts` non-empty cohorts of near-equal size that cut few edges."""
    import pymetis

    n, count = neighbours.shape
    source, target = np.repeat(np.arange(n), count), neighbours.ravel()
    proper = source != target
    if parts == 1 or parts >= n or not proper.any():
        return np.arange(n) % parts
    # METIS needs a symmetric graph without self-loops or repeated edges.
    directed = sparse.csr_array((np.ones(proper.sum()), (source[proper], target[proper])), (n, n))
    graph = (directed + directed.T).tocsr()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(np.int64), graph.indices.astype(np.int64))
    with _one_metis_call:
        options = pymetis.Options(seed=seed)
        cut = pymetis.part_graph(parts, adjacency, recursive=True, options=options)
    labels = np.array(cut.vertex_part, dtype=np.int64)
    sizes = np.bincount(labels, minlength=parts)
    for empty in np.flatnonzero(sizes == 0):
        largest = sizes.argmax()
        moved = np.flatnonzero(labels == largest)[: sizes[largest] // 2]
        labels[moved], sizes[empty] = empty, len(moved)
        sizes[largest] -= len(moved)
    return labels
