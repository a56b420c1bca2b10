"""Parts requests into batches that fit the GPU. A result of None means that the CPU is to compute it."""

from collections.abc import Callable
from typing import Any

import cupy
import numpy as np

from ...dsp.embedding import Embedding
from ...graph import visibility
from ...graph.community import CommunityOptions
from ..base import GraphOutcome, GraphRequest, GraphResult, RecurrenceRequest, RecurrenceResult
from . import rapids
from .graphs import Series, count_edges, write_edges
from .partition import finish_communities
from .recurrence import recurrence_batch

# Testing all pairs is quadratic, and the CPU's algorithm is not.
MAX_SERIES_NODES = 200_000
# An allowance for music's edges and cuGraph's copies of them. Where it is too low, the batch is halved.
BYTES_PER_NODE = 4096
# Keeps node numbers far within the int32 that cuGraph uses.
_MAX_BATCH_BYTES = 32 << 30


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
        for position, result in zip(chosen, _in_batches(graph_batch, batch, sizes, options)):
            results[position] = result
    return results


def recurrences(requests: list[RecurrenceRequest], embedding: Embedding) -> list[RecurrenceResult | None]:
    return _in_batches(recurrence_batch, requests, [2 * request.frames.nbytes for request in requests], embedding)


def graph_batch(requests: list[GraphRequest], options: CommunityOptions) -> list[GraphOutcome]:
    series = Series.of([request.heights for request in requests])
    offsets, edge_counts = count_edges(series)
    if (too_large := edge_counts > visibility.MAX_EDGES).any():
        rest = [request for request, refused in zip(requests, too_large) if not refused]
        others = iter(graph_batch(rest, options) if rest else [])
        return [visibility.TooManyEdges() if refused else next(others) for refused in too_large]
    graphs = write_edges(series, offsets, edge_counts)
    results = [GraphResult(each.node_count, each.edge_count, None, each, "cuda") for each in graphs.fetch()]
    if requests[0].wants_communities:
        for result, found in zip(results, finish_communities(graphs, rapids.find_labels(graphs, options), options)):
            result.communities, result.engine = found, "cugraph"
    return list(results)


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
