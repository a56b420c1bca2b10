"""Visibility graphs of a batch of series."""

import cupy
import numpy as np

from ...graph import visibility
from ...graph.community import CommunityOptions
from ..base import GraphOutcome, GraphRequest, GraphResult
from .launch import launch, starts
from .rapids import cugraph_communities
from .union import Batch

VISIBILITY_THREADS = 256  # A multiple of 32, up to the kernel's MAX_THREADS.
_MAX_BATCH_EDGES = 500_000_000  # Within the int32 that cuGraph uses.


def graph_batch(requests: list[GraphRequest], options: CommunityOptions) -> list[GraphOutcome]:
    node_counts = np.array([len(request.heights) for request in requests])
    first_nodes = starts(node_counts).astype(np.int32)
    first_blocks = starts(-(-node_counts // (VISIBILITY_THREADS // 32))).astype(np.int32)
    heights = np.concatenate([request.heights for request in requests], dtype=np.int64)
    shape = (int(first_blocks[-1]),), VISIBILITY_THREADS
    series = (cupy.asarray(heights), cupy.asarray(first_nodes), cupy.asarray(first_blocks), len(requests))

    counts = cupy.empty(len(heights), dtype=np.int32)
    launch("visibility.count_edges", *shape, *series, counts)
    offsets = cupy.zeros(len(heights) + 1, dtype=np.int64)
    offsets[1:] = cupy.cumsum(counts, dtype=np.int64)
    first_edges = cupy.asnumpy(offsets[series[1]])
    edge_counts = np.diff(first_edges)
    if (too_large := edge_counts > visibility.MAX_EDGES).any():
        rest = [request for request, refused in zip(requests, too_large) if not refused]
        others = iter(graph_batch(rest, options) if rest else [])
        return [visibility.TooManyEdges() if refused else next(others) for refused in too_large]
    if first_edges[-1] > _MAX_BATCH_EDGES:
        raise MemoryError

    earlier, later = (cupy.empty(int(first_edges[-1]), dtype=np.int32) for _ in range(2))
    launch("visibility.write_edges", *shape, *series, offsets, earlier, later)
    results = [GraphResult(int(n), int(m), None, None, "cuda") for n, m in zip(node_counts, edge_counts)]
    if requests[0].wants_communities:
        for result, found in zip(
            results, cugraph_communities(Batch(node_counts, edge_counts, earlier, later), options)
        ):
            result.communities, result.engine = found, "cugraph"
    if any(request.wants_edges for request in requests):
        host_offsets, host_earlier = cupy.asnumpy(offsets), cupy.asnumpy(earlier)
        for request, result, first, end in zip(requests, results, first_nodes, first_nodes[1:]):
            if request.wants_edges:
                own = host_offsets[first : end + 1]
                left = host_earlier[own[0] : own[-1]] - first
                result.graph = visibility.VisibilityGraph((own - own[0]).astype(np.uint32), left.astype(np.uint32))
    return list(results)
