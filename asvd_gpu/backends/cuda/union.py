"""Many graphs as one, so that a single call of cuGraph serves a batch. `xp` is NumPy or CuPy.

With weight 1/m on each edge of a graph with m edges, and B times the resolution, the modularity of
the disjoint union of B graphs is the mean of their modularities.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ...graph.community import Communities
from ...graph.louvain import renumber


class Batch(NamedTuple):
    """Connected graphs whose nodes are numbered consecutively. Counts are on the host, edges on the device."""

    node_counts: np.ndarray
    edge_counts: np.ndarray
    earlier: Any
    later: Any


class Union(NamedTuple):
    sources: Any
    targets: Any
    weights: Any
    vertex_of_node: Any


def build_union(xp: Any, batch: Batch, seed: int) -> Union:
    """Vertices are shuffled within each graph: in time order a flat stretch takes cuGraph thousands of sweeps."""
    firsts = np.cumsum(batch.node_counts) - batch.node_counts
    shuffled = [first + _shuffle(int(count), seed) for first, count in zip(firsts, batch.node_counts)]
    vertex_of_node = xp.asarray(np.concatenate(shuffled).astype(np.int32))
    weights = xp.asarray(1.0 / batch.edge_counts)[_graph_of_node(xp, batch)[batch.later]]
    return Union(vertex_of_node[batch.earlier], vertex_of_node[batch.later], weights, vertex_of_node)


def split_union(
    xp: Any, batch: Batch, union: Union, vertices: Any, partitions: Any, resolution: float
) -> list[Communities]:
    """Each graph's communities and modularity, from a partition of the union whose rows come in any order."""
    total, graph_count = len(union.vertex_of_node), len(batch.node_counts)
    by_vertex = xp.full(total, -1, dtype=np.int64)
    by_vertex[vertices] = partitions
    if bool((by_vertex < 0).any()):
        raise RuntimeError("cuGraph left vertices without a community")
    graph_of_node = _graph_of_node(xp, batch)
    keys = graph_of_node.astype(np.int64) * 2**31 + by_vertex[union.vertex_of_node]
    labels = xp.unique(keys, return_inverse=True)[1]

    degrees = xp.bincount(batch.earlier, minlength=total) + xp.bincount(batch.later, minlength=total)
    degrees = degrees.astype(np.float64)
    community_degrees = xp.bincount(labels, weights=degrees)
    squares = xp.bincount(graph_of_node, weights=degrees * community_degrees[labels], minlength=graph_count)
    is_inside = (labels[batch.earlier] == labels[batch.later]).astype(np.float64)
    inside = xp.bincount(graph_of_node[batch.later], weights=is_inside, minlength=graph_count)

    to_host = getattr(xp, "asnumpy", np.asarray)
    edges = batch.edge_counts.astype(np.float64)
    qualities = to_host(inside) / edges - resolution * (to_host(squares) / (2 * edges) ** 2)
    found = []
    for part, quality in zip(np.split(to_host(labels), np.cumsum(batch.node_counts)[:-1]), qualities):
        numbered = (part - part.min()).astype(np.uint32)
        count = renumber(numbered)
        found.append(Communities(numbered.astype(np.int64), float(quality), count))
    return found


def _graph_of_node(xp: Any, batch: Batch) -> Any:
    return xp.asarray(np.repeat(np.arange(len(batch.node_counts), dtype=np.int32), batch.node_counts))


@functools.lru_cache(32)
def _shuffle(count: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).permutation(count)
