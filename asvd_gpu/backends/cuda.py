"""The operations on the one GPU that this process sees. Only device processes import this module.

A result of None means that the GPU cannot take the request, and the CPU is to compute it.
Everything stays on the default stream, which orders cuGraph's copies before our reads.
"""

import functools
from collections.abc import Callable
from typing import Any

import cupy
import numpy as np

from ..dsp.embedding import FRAME, Embedding
from ..graph import visibility
from ..graph.community import Communities, CommunityOptions
from .base import GraphOutcome, GraphRequest, GraphResult, RecurrenceRequest, RecurrenceResult
from .sources import OPTIONS, kernel_source
from .union import Batch, build_union, split_union

# Multiples of 32, up to MAX_THREADS in each kernel's source.
VISIBILITY_THREADS, RECURRENCE_THREADS = 256, 128
# Testing all pairs is quadratic, and the CPU's algorithm is not.
MAX_SERIES_NODES = 200_000
# An allowance for music's edges and cuGraph's copies of them. Where it is too low, the batch is halved.
BYTES_PER_NODE = 4096
# Keeps node numbers, and mostly edge numbers, far within the int32 that cuGraph uses.
_MAX_BATCH_BYTES, _MAX_BATCH_EDGES = 32 << 30, 500_000_000


def graphs(requests: list[GraphRequest], options: CommunityOptions) -> list[GraphOutcome | None]:
    results: list[GraphOutcome | None] = [None] * len(requests)
    for wants_communities in (True, False):
        chosen = [
            position
            for position, request in enumerate(requests)
            if request.wants_communities == wants_communities and 2 <= len(request.heights) <= MAX_SERIES_NODES
        ]
        batch = [requests[position] for position in chosen]
        sizes = [len(request.heights) * BYTES_PER_NODE for request in batch]
        for position, result in zip(chosen, _in_batches(_graph_batch, batch, sizes, options)):
            results[position] = result
    return results


def recurrences(requests: list[RecurrenceRequest], embedding: Embedding) -> list[RecurrenceResult | None]:
    return _in_batches(_recurrence_batch, requests, [2 * request.frames.nbytes for request in requests], embedding)


def _in_batches(compute: Callable[[list, Any], list], requests: list, sizes: list[int], options: Any) -> list:
    """Fill each batch to the free memory, and halve one that runs out of it."""
    results: list = []
    most = len(requests)
    while (done := len(results)) < len(requests):
        cupy.get_default_memory_pool().free_all_blocks()
        budget = min(0.8 * cupy.cuda.runtime.memGetInfo()[0], _MAX_BATCH_BYTES)
        count = max(int(np.searchsorted(np.cumsum(sizes[done : done + most]), budget, "right")), 1)
        try:
            results += compute(requests[done : done + count], options)
        except Exception as error:
            if not _is_out_of_memory(error):
                raise
            if count == 1:
                results.append(None)
            most = count // 2 or len(requests)
    return results


def _is_out_of_memory(error: Exception) -> bool:
    """cuGraph reports it as a RuntimeError with the C++ exception's text."""
    text = str(error).lower().replace("_", " ")
    return isinstance(error, MemoryError) or any(
        words in text for words in ("out of memory", "bad alloc", "alloc error")
    )


@functools.cache
def _kernel(file: str, name: str) -> Any:
    return cupy.RawKernel(kernel_source(file), name, options=OPTIONS)


def _starts(counts: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int32)


def _graph_batch(requests: list[GraphRequest], options: CommunityOptions) -> list[GraphOutcome]:
    node_counts = np.array([len(request.heights) for request in requests])
    first_nodes = _starts(node_counts)
    first_blocks = _starts(-(-node_counts // (VISIBILITY_THREADS // 32)))
    heights = np.concatenate([request.heights for request in requests], dtype=np.int64)
    grid, block = (int(first_blocks[-1]),), (VISIBILITY_THREADS,)
    series = (cupy.asarray(heights), cupy.asarray(first_nodes), cupy.asarray(first_blocks), np.int32(len(requests)))

    counts = cupy.empty(len(heights), dtype=np.int32)
    _kernel("visibility", "count_edges")(grid, block, (*series, counts))
    offsets = cupy.zeros(len(heights) + 1, dtype=np.int64)
    offsets[1:] = cupy.cumsum(counts, dtype=np.int64)
    first_edges = cupy.asnumpy(offsets[series[1]])
    edge_counts = np.diff(first_edges)
    if (too_large := edge_counts > visibility.MAX_EDGES).any():
        rest = [request for request, refused in zip(requests, too_large) if not refused]
        others = iter(_graph_batch(rest, options) if rest else [])
        return [visibility.TooManyEdges() if refused else next(others) for refused in too_large]
    if first_edges[-1] > _MAX_BATCH_EDGES:
        raise MemoryError

    earlier, later = (cupy.empty(int(first_edges[-1]), dtype=np.int32) for _ in range(2))
    _kernel("visibility", "write_edges")(grid, block, (*series, offsets, earlier, later))
    results = [GraphResult(int(n), int(m), None, None, "cuda") for n, m in zip(node_counts, edge_counts)]
    if requests[0].wants_communities:
        for result, found in zip(results, _communities(Batch(node_counts, edge_counts, earlier, later), options)):
            result.communities, result.engine = found, "cugraph"
    if any(request.wants_edges for request in requests):
        host_offsets, host_earlier = cupy.asnumpy(offsets), cupy.asnumpy(earlier)
        for request, result, first, end in zip(requests, results, first_nodes, first_nodes[1:]):
            if request.wants_edges:
                own = host_offsets[first : end + 1]
                left = host_earlier[own[0] : own[-1]] - first
                result.graph = visibility.VisibilityGraph((own - own[0]).astype(np.uint32), left.astype(np.uint32))
    return list(results)


def _communities(batch: Batch, options: CommunityOptions) -> list[Communities]:
    import cudf
    import cugraph

    seed = options.seed or 0
    union = build_union(cupy, batch, seed)
    edges = cudf.DataFrame({"src": union.sources, "dst": union.targets, "weight": union.weights})
    graph = cugraph.Graph(directed=False)
    graph.from_cudf_edgelist(edges, source="src", destination="dst", weight="weight")
    count = len(batch.node_counts)
    if options.method == "leiden":
        parts, _ = cugraph.leiden(graph, resolution=options.resolution * count, random_state=seed)
    else:
        parts, _ = cugraph.louvain(graph, resolution=options.resolution * count, threshold=1e-7 / count)
    cupy.cuda.runtime.deviceSynchronize()
    vertices, partitions = parts["vertex"].to_cupy(), parts["partition"].to_cupy()
    return split_union(cupy, batch, union, vertices, partitions, options.resolution)


def _recurrence_batch(requests: list[RecurrenceRequest], embedding: Embedding) -> list[RecurrenceResult]:
    frames = np.concatenate([request.frames for request in requests], dtype=np.float32)
    thresholds = np.concatenate([request.thresholds for request in requests], dtype=np.float32)
    assert frames.shape[1] == FRAME and len(frames)
    states, first_lag = embedding.states(FRAME), embedding.theiler + 1
    blocks_per_frame = -(-(states - first_lag) // RECURRENCE_THREADS)
    counts = cupy.zeros((len(frames), states), dtype=np.uint16)
    numbers = (np.int32(number) for number in (embedding.m, embedding.tau, first_lag, blocks_per_frame))
    arguments = cupy.asarray(frames), cupy.asarray(thresholds), *numbers, counts
    _kernel("recurrence", "count_recurrences")((len(frames) * blocks_per_frame,), (RECURRENCE_THREADS,), arguments)
    borders = np.cumsum([len(request.frames) for request in requests])[:-1]
    return [RecurrenceResult(part, "cuda") for part in np.split(cupy.asnumpy(counts), borders)]
