"""A stand-in for cuGraph, in which igraph solves the same weighted graph."""

import random

import cudf
import cupy
import igraph
import numpy as np

calls = []


class Graph:
    def __init__(self, directed=False):
        assert not directed

    def from_cudf_edgelist(self, input_df, source, destination, weight):
        sources, targets, weights = (cupy.asnumpy(input_df[name].to_cupy()) for name in (source, destination, weight))
        assert sources.dtype == targets.dtype == np.int32 and weights.dtype == np.float64 and len(weights)
        if len(weights) > cupy.setting("MOST_EDGES", 1 << 40):
            raise RuntimeError(
                "non-success value returned from cugraph_graph_create_sg(): std::bad_alloc: out_of_memory"
            )
        self.graph, self.weights = igraph.Graph(np.column_stack([sources, targets]).tolist()), weights


def louvain(G, resolution, threshold):
    igraph.set_random_number_generator(random.Random(0))
    return _result(G.graph.community_multilevel(G.weights, resolution=resolution))


def leiden(G, resolution, random_state):
    igraph.set_random_number_generator(random.Random(random_state))
    return _result(G.graph.community_leiden("modularity", G.weights.tolist(), resolution=resolution))


def _result(found):
    """Like cuGraph's, the rows come in no order."""
    calls.append(len(found.membership))
    vertices = np.random.default_rng(0).permutation(len(found.membership)).astype(np.int32)
    partitions = np.array(found.membership, np.int32)[vertices]
    return cudf.DataFrame({"vertex": cupy.asarray(vertices), "partition": cupy.asarray(partitions)}), found.modularity
