"""The union of a batch's graphs in cuGraph, or in the stand-in that moves vertices as it does."""

import sys

import networkx as nx
import numpy as np
import pytest

from asvd_gpu.graph.community import CommunityOptions, detect
from asvd_gpu.graph.grid import to_grid
from asvd_gpu.graph.visibility import natural_graph
from tests.backends.series import WALKS, build, real_envelopes


def by_cugraph(cuda, graphs, options):
    return cuda.partition.finish_communities(graphs, cuda.rapids.find_labels(graphs, options), options)


@pytest.mark.parametrize("options", [CommunityOptions(), CommunityOptions("leiden", 2.5, 1)], ids=str)
def test_each_clip_gets_the_modularity_of_its_own_labels(cuda, options):
    graphs = build(cuda, [*WALKS, np.zeros(200), [1, 2]])
    for graph, found in zip(cuda.graphs.fetch_graphs(graphs), by_cugraph(cuda, graphs, options), strict=True):
        members = [np.flatnonzero(found.labels == label).tolist() for label in range(found.count)]
        expected = nx.community.modularity(graph.to_networkx(), members, resolution=options.resolution)
        assert found.modularity == pytest.approx(expected)
        if graph.node_count > 2:
            assert found.modularity == pytest.approx(detect(graph, options).modularity, abs=0.06)


def test_the_weighted_union_is_as_good_as_clip_by_clip(cuda, data):
    batch = [envelope[:1000] for envelope in real_envelopes(data, 10)]
    found = by_cugraph(cuda, build(cuda, batch), CommunityOptions())
    expected = [detect(natural_graph(to_grid(each)), CommunityOptions()) for each in batch]
    assert np.mean([ours.modularity - theirs.modularity for ours, theirs in zip(expected, found)]) < 0.005


def test_leiden_still_merges_in_a_graph_of_over_a_million_edges(emulated, monkeypatch):
    """A ring of cliques, which merge in pairs and more only if the refinement joins their nodes first."""
    cupy, options = sys.modules["cupy"], CommunityOptions("leiden", 0.001)
    firsts = np.arange(0, 100 * 210, 100)
    cliques = np.column_stack(np.triu_indices(100, 1)) + firsts[:, None, None]
    edges = np.concatenate([*cliques, np.column_stack([firsts[1:] - 1, firsts[1:]])]).astype(np.int32)
    graphs = emulated.graphs.Graphs(
        np.array([21_000]), np.array([len(edges)]), None, *map(cupy.asarray, edges.T.copy())
    )
    assert by_cugraph(emulated, graphs, options)[0].count < 100
    monkeypatch.setattr(emulated.rapids, "_GRAPH_WEIGHT", 1.0)
    assert by_cugraph(emulated, graphs, options)[0].count >= 210
