import numpy as np
import pymetis
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree

from cohortcast.cluster.conquer import graph
from cohortcast.cluster.conquer.graph import cut_graph, nearest_neighbours


def recall(points, found):
    exact = KDTree(points).query(points, found.shape[1] + 1)[1][:, 1:]
    return (found[:, :, None] == exact[:, None, :]).any(axis=2).mean()


def test_small_panels_get_the_neighbours_of_a_kd_tree():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(1100, 6))
    assert recall(points, nearest_neighbours(points, 11, rng)) == 1


def test_large_panels_get_nearly_all_of_them():
    rng = np.random.default_rng(0)
    points = rng.normal(size=(graph._EXACT_UP_TO + 1, 12))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    found = nearest_neighbours(points, 11, np.random.default_rng(1))
    assert recall(points, found) > 0.95
    np.testing.assert_array_equal(nearest_neighbours(points, 11, np.random.default_rng(1)), found)


@pytest.mark.parametrize("exact_up_to", [0, 5000])
@pytest.mark.parametrize("size", [2, 12, 700])
def test_identical_points_get_distinct_others(monkeypatch, exact_up_to, size):
    monkeypatch.setattr(graph, "_EXACT_UP_TO", exact_up_to)
    found = nearest_neighbours(np.zeros((size, 3)), 11, np.random.default_rng(0))
    assert found.shape == (size, min(11, size - 1))
    for own, others in enumerate(found):
        assert len(set(others) & (set(range(size)) - {own})) == len(others)


def test_separate_cliques_are_cut_apart():
    truth = np.random.default_rng(0).permutation(40) % 5
    neighbours = np.array([np.flatnonzero(truth == label) for label in truth])
    labels = cut_graph(neighbours, 5, seed=0)
    np.testing.assert_array_equal(labels[:, None] == labels, truth[:, None] == truth)


@pytest.mark.parametrize("shape", ["random", "star", "only loops"])
@given(n=st.integers(1, 40), count=st.integers(0, 6), share=st.floats(0, 1))
def test_metis_gets_only_simple_graphs_and_no_cohort_is_empty(shape, n, count, share):
    neighbours = {
        "random": np.random.default_rng(n).integers(n, size=(n, count)),
        "star": np.zeros((n, count), dtype=np.int64),
        "only loops": np.arange(n).repeat(count).reshape(n, count),
    }[shape]
    parts, part_graph = max(1, round(share * n)), pymetis.part_graph

    def checked(asked, adjacency, **options):
        sources = np.repeat(np.arange(n), np.diff(adjacency.adj_starts))
        edges = list(zip(sources, adjacency.adjacent, strict=True))
        assert 1 < asked < n
        assert 0 < len(edges) == len(set(edges))
        assert set(edges) == {(b, a) for a, b in edges if a != b}
        return part_graph(asked, adjacency, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pymetis, "part_graph", checked)
        labels = cut_graph(neighbours, parts, seed=0)
    assert len(labels) == n
    assert set(labels) == set(range(parts))
