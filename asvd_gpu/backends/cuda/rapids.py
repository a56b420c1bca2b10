"""Communities from cuGraph, which is called once for the disjoint union of a batch's graphs.

With the same total weight on each graph, and B times the resolution, the modularity of
the union of B graphs is the mean of their modularities.
"""

import functools

import cupy
import numpy as np

from ...dsp.arrays import Array, offsets
from ...graph.batch_measures import Graphs
from ...graph.community import CommunityOptions

# Leiden's refinement wants an absolute gain above 1e-6, which weights of 1/m deny it from a million edges.
_GRAPH_WEIGHT = 2.0**24


@functools.cache
def use_memory_pool(size: int) -> None:
    """Gives RMM a pool, without which each of Louvain's sweeps calls cudaMalloc many times.

    No array may be on the device yet.
    """
    import cudf  # noqa: F401  # It hands CuPy's allocations to RMM too.
    import rmm

    rmm.reinitialize(pool_allocator=True, initial_pool_size=size - size % 256)


def find_labels(graphs: Graphs, options: CommunityOptions) -> Array:
    """Each node's community, as `finish_communities` takes it."""
    import cudf
    import cugraph

    count = len(graphs.node_counts)
    seed = options.seed or 0
    graph_of_node = cupy.asarray(np.repeat(np.arange(count, dtype=np.int64), graphs.node_counts))
    # In time order, a flat stretch would take cuGraph thousands of sweeps.
    shuffled = [
        first + _shuffle(int(size), seed) for first, size in zip(offsets(graphs.node_counts), graphs.node_counts)
    ]
    vertex_of_node = cupy.asarray(np.concatenate(shuffled).astype(np.int32))
    weights = cupy.asarray(_GRAPH_WEIGHT / graphs.edge_counts)[graph_of_node[graphs.later]]
    edges = {"src": vertex_of_node[graphs.earlier], "dst": vertex_of_node[graphs.later], "weight": weights}
    union = cugraph.Graph(directed=False)
    union.from_cudf_edgelist(cudf.DataFrame(edges), source="src", destination="dst", weight="weight")
    if options.method == "leiden":
        parts, _ = cugraph.leiden(union, resolution=options.resolution * count, random_state=seed)
    else:
        parts, _ = cugraph.louvain(union, resolution=options.resolution * count, threshold=1e-7 / count)
    cupy.cuda.runtime.deviceSynchronize()

    by_vertex = cupy.full(len(vertex_of_node), -1, dtype=np.int64)
    by_vertex[parts["vertex"].to_cupy()] = parts["partition"].to_cupy()  # The rows come in any order.
    if bool((by_vertex < 0).any()):
        raise RuntimeError("cuGraph left vertices without a community")
    return cupy.unique(graph_of_node * 2**31 + by_vertex[vertex_of_node], return_inverse=True)[1].astype(np.int32)


@functools.lru_cache(32)
def _shuffle(count: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).permutation(count)
