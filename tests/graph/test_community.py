import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asvd_gpu import communities, visibility_graph
from asvd_gpu.graph import measures
from tests.sounds import integer_series

WALK = visibility_graph(np.random.default_rng(0).normal(size=1500).cumsum())


def members(found):
    return [set(np.flatnonzero(found.labels == label).tolist()) for label in range(found.count)]


@given(
    integer_series,
    st.sampled_from(["louvain", "leiden"]),
    st.sampled_from([0.01, 0.7, 1, 1000]),
    st.sampled_from([None, 3]),
)
def test_modularity_is_that_of_the_labels(series, method, resolution, seed):
    graph = visibility_graph(series)
    found = communities(graph, method=method, resolution=resolution, seed=seed)
    assert list(dict.fromkeys(found.labels)) == list(range(found.count))
    if not graph.edge_count:
        assert found.modularity is None
        return
    peer = graph.to_networkx()
    assert found.modularity == pytest.approx(
        nx.community.modularity(peer, members(found), resolution=resolution), abs=1e-9
    )
    assert method == "louvain" or all(nx.is_connected(peer.subgraph(nodes)) for nodes in members(found))


@pytest.mark.parametrize("method", ["louvain", "leiden"])
@pytest.mark.parametrize("resolution", [0.3, 1, 4])
def test_as_good_as_networkx(method, resolution):
    peer = WALK.to_networkx()
    theirs = [nx.community.louvain_communities(peer, resolution=resolution, seed=seed) for seed in range(3)]
    lowest = min(nx.community.modularity(peer, each, resolution=resolution) for each in theirs)
    assert communities(WALK, method=method, resolution=resolution).modularity > lowest - 0.002


def test_a_seed_shuffles_repeatably():
    runs = [tuple(communities(WALK, seed=seed).labels) for seed in (None, None, 1, 1, 2)]
    assert runs[0] == runs[1] != runs[2] == runs[3] != runs[4]


@pytest.mark.parametrize("options", [{"resolution": 0}, {"resolution": np.nan}, {"seed": -1}, {"method": "x"}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        communities(WALK, **options)


@given(integer_series.filter(lambda series: len(series) > 2))
def test_measures_equal_networkx_and_numpy(series):
    graph, reverse = visibility_graph(series), visibility_graph(series[::-1])
    left, right = graph.left_degrees, graph.right_degrees
    logs, shares = np.log(np.diff(graph.edges)), np.unique(left + right, return_counts=True)[1] / len(series)
    expected = -shares @ np.log(shares), np.log(left.std() / right.std()), logs.mean(), logs.std()
    assert measures.measure(graph) == pytest.approx((*expected, nx.average_clustering(graph.to_networkx())), abs=1e-9)
    ours, theirs = (set(map(tuple, each.edges.tolist())) for each in (graph, reverse))
    assert measures.edge_overlaps([graph, reverse, graph]) == pytest.approx(
        [overlap := len(ours & theirs) / len(ours | theirs), 1, overlap]
    )


@pytest.mark.parametrize("seed", range(3))
def test_clustering_with_long_edges(seed):
    graph = visibility_graph(np.random.default_rng(seed).normal(size=600).cumsum())
    assert np.diff(graph.edges).max() > 100
    assert measures.measure(graph).clustering == pytest.approx(nx.average_clustering(graph.to_networkx()))
