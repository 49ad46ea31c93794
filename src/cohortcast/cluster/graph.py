"""Nearest-neighbour graphs, and their balanced cut by METIS."""

import threading

import numpy as np
from scipy import sparse

from cohortcast._runtime.parallel import in_threads

# Exact search is quadratic. Beyond this many series, a random projection forest takes over.
_EXACT_UP_TO = 5_000
_CELL = 512
_TREES = 8

_one_metis_call = threading.Lock()  # METIS has one random generator per process.


def nearest_neighbours(points: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """(series, count) positions of each point's nearest others; approximate on large panels."""
    count = min(count, len(points) - 1)
    if len(points) <= _EXACT_UP_TO:
        return _nearest_within(points, np.arange(len(points)), count)[0]
    single = points.astype(np.float32)
    trees = in_threads(lambda stream: _search_tree(single, count, stream), rng.spawn(_TREES))
    found, distances = (np.concatenate(parts, axis=1) for parts in zip(*trees, strict=True))
    order = np.argsort(found, axis=1)
    found, distances = np.take_along_axis(found, order, 1), np.take_along_axis(distances, order, 1)
    distances[:, 1:][found[:, 1:] == found[:, :-1]] = np.inf
    return np.take_along_axis(found, np.argpartition(distances, count - 1, axis=1)[:, :count], 1)


def _nearest_within(
    points: np.ndarray, cell: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    own = points[cell]
    squares = (own**2).sum(axis=1)
    distances = own @ own.T
    distances *= -2
    distances += squares
    np.fill_diagonal(distances, np.inf)
    nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    return cell[nearest], np.take_along_axis(distances, nearest, axis=1) + squares[:, None]


def _search_tree(
    points: np.ndarray, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Halve the points along random chords until the cells are small, and search within each."""
    found = np.empty((len(points), count), dtype=np.int64)
    distances = np.empty((len(points), count), dtype=points.dtype)
    cells = [np.arange(len(points))]
    while cells:
        cell = cells.pop()
        if len(cell) <= max(_CELL, 4 * count):
            found[cell], distances[cell] = _nearest_within(points, cell, count)
            continue
        one, other = points[rng.choice(cell, 2, replace=False)]
        order = np.argpartition(points[cell] @ (one - other), len(cell) // 2)
        cells += np.split(cell[order], [len(cell) // 2])
    return found, distances


def cut_graph(neighbours: np.ndarray, parts: int, seed: int) -> np.ndarray:
    """Labels of `parts` non-empty cohorts of near-equal size that cut few edges."""
    import pymetis

    n, count = neighbours.shape
    if parts == 1 or parts >= n or count == 0:
        return np.arange(n) % parts
    # METIS needs a symmetric graph without self-loops or repeated edges.
    source, target = np.repeat(np.arange(n), count), neighbours.ravel()
    proper = source != target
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
