import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu import visibility_graph
from asvd_gpu.graph import visibility
from tests import naive
from tests.sounds import integer_series

EXAMPLE = [5, 2, 4, 1, 5, 6, 4, 7, 2, 5]


@given(integer_series)
def test_natural_edges_equal_the_triple_loop(series):
    expected = naive.natural_edges(series)
    for given_as in (series, np.array(series, float), np.array(series, float) * 2.0**-70):
        assert visibility_graph(given_as).edges.tolist() == expected


@given(integer_series)
def test_horizontal_edges_equal_the_triple_loop(series):
    assert visibility_graph(series, kind="horizontal").edges.tolist() == naive.horizontal_edges(series)


@given(st.lists(st.integers(-3, 3), max_size=12), st.sampled_from([2**50, 2**61, 2**63, 10**30]))
def test_huge_integers_stay_exact(steps, size):
    for series in ([size + step for step in steps], [size * (step % 2) + step for step in steps]):
        assert visibility_graph(series).edges.tolist() == naive.natural_edges(series)


@pytest.mark.parametrize("seed", range(12))
def test_near_ties_that_float32_cannot_see_are_decided_exactly(seed):
    random = np.random.default_rng(seed)
    lines = np.cumsum(np.repeat(random.integers(-9, 10, 12), 10)) * 2 ** (20 + 2 * seed)
    series = (lines + random.integers(-(2**seed), 2**seed + 1, len(lines))).tolist()
    assert visibility_graph(series).edges.tolist() == naive.natural_edges(series)


def test_the_example_and_its_degrees():
    graph = visibility_graph(EXAMPLE)
    assert all(edge in graph.edges.tolist() for edge in ([0, 2], [0, 4], [5, 7]))
    earlier, later = np.array(naive.natural_edges(EXAMPLE)).T
    assert graph.right_degrees.tolist() == np.bincount(earlier, minlength=10).tolist()
    assert graph.left_degrees.tolist() == np.bincount(later).tolist()
    assert graph.degrees.tolist() == graph.to_igraph().degree() == [degree for _, degree in graph.to_networkx().degree]
    assert graph.to_scipy().sum(axis=0).tolist() == graph.degrees.tolist()


@pytest.mark.parametrize("dtype", ["int8", "uint8", "uint64", "float16", "float32", "Int64", "Float64", "object"])
def test_any_number_type_and_any_index(dtype):
    series = pd.Series(EXAMPLE, index=range(19, 9, -1), dtype=dtype)
    assert visibility_graph(series).edges.tolist() == naive.natural_edges(EXAMPLE)


@pytest.mark.parametrize("length", [0, 1])
def test_graphs_without_edges_convert(length):
    graph = visibility_graph([1.5] * length)
    assert graph.edges.shape == (0, 2)
    assert graph.to_scipy().shape[0] == len(graph.to_networkx()) == graph.to_igraph().vcount() == length


@pytest.mark.parametrize(
    ("series", "words"),
    [
        ([1, np.nan], "NaN"),
        ([np.inf, 1], "infinity"),
        (np.ones((2, 2)), "one-dimensional"),
        ([[1], [1, 2]], "one-dimensional"),
        (["a"], "real numbers"),
        ([1j], "real numbers"),
        (pd.Series([1, None], dtype="Int64"), "NaN"),
    ],
)
def test_bad_series(series, words):
    with pytest.raises(ValueError, match=words):
        visibility_graph(series)


def test_a_million_flat_rising_or_concave_points_are_a_path():
    steps = np.arange(10**6)
    for series in (np.zeros(10**6), steps, -(steps**2), steps / 4):
        assert visibility_graph(series).edge_count == 10**6 - 1


def test_a_convex_series_is_complete_up_to_the_limit(monkeypatch):
    monkeypatch.setattr(visibility, "MAX_EDGES", 4950)
    assert visibility_graph(np.arange(100) ** 2).edge_count == 4950
    with pytest.raises(ValueError, match="more than 4,950 edges"):
        visibility_graph(np.arange(101) ** 2)
