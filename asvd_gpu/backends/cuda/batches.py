"""Sorts requests into batches that fit the GPU, and computes them. An answer of None leaves a request to the CPU."""

import collections
import functools
from collections.abc import Callable

import cupy
import numpy as np

from ...graph import visibility
from ..clips import ClipRequest
from ..requests import DeviceRequest, GraphRequest, GraphResult, Method
from . import louvain, rapids
from .envelopes import Envelopes
from .graphs import Series, count_edges, write_edges
from .launch import fetch
from .mp3 import mp3_envelopes
from .partition import finish_communities
from .recurrence import recurrence_batch
from .samples import sample_envelopes

# Testing all pairs is quadratic, and the CPU's algorithm is not.
MAX_SERIES_NODES = 200_000
_MAX_BATCH_BYTES = 16 << 30  # Keeps the numbers of nodes and edges far within int32.
_MAX_BATCH_REQUESTS = 4096  # Three stretches for each are within a grid's second dimension.


def compute(messages: list[tuple[DeviceRequest, Method]]) -> list:
    """The answer to each request."""
    groups = collections.defaultdict(list)
    for number, (request, method) in enumerate(messages):
        groups[request.batch_key(), method].append(number)
    answers: list = [None] * len(messages)
    for ((operation, _), method), numbers in groups.items():
        requests = [messages[number][0] for number in numbers]
        for number, answer in zip(numbers, _in_batches(_OPERATIONS[operation], requests, method), strict=True):
            answers[number] = answer
    return answers


def clip_envelopes(requests: list) -> Envelopes:
    """The envelopes of clips that have the same `batch_key`."""
    operation, _ = requests[0].batch_key()
    return _ENVELOPES[operation](requests)


@functools.cache
def batch_bytes() -> int:
    """How much device memory a batch may use. It is measured before a memory pool has taken its share."""
    return min(int(0.7 * cupy.cuda.runtime.memGetInfo()[0]), _MAX_BATCH_BYTES)


def _in_batches(operation: Callable[[list, Method], list], requests: list, method: Method) -> list:
    """The answers to requests of one kind. Each batch fills the memory, and one that runs out of it is halved."""
    answers: list = []
    sizes = [request.device_bytes() for request in requests]
    max_count = _MAX_BATCH_REQUESTS
    while (done := len(answers)) < len(requests):
        count = max(int(np.searchsorted(np.cumsum(sizes[done : done + max_count]), batch_bytes(), "right")), 1)
        try:
            answers += operation(requests[done : done + count], method)
        except Exception as error:
            if not _is_out_of_memory(error):
                raise
            if count == 1:
                answers.append(None)
            max_count = count // 2 or _MAX_BATCH_REQUESTS
    return answers


def _is_out_of_memory(error: Exception) -> bool:
    """Whether the error means that. cuGraph reports it as a RuntimeError with the C++ exception's text."""
    text = str(error).lower().replace("_", " ")
    return isinstance(error, MemoryError) or any(
        words in text for words in ("out of memory", "bad alloc", "alloc error")
    )


def _graph_batch(requests: list[GraphRequest], method: Method) -> list[GraphResult | None]:
    return _describe(Series.of([request.heights for request in requests]), np.ones(len(requests), bool), method)


def _clip_batch(requests: list[ClipRequest], method: Method) -> list[GraphResult | None]:
    batch = clip_envelopes(requests)
    return _describe(batch.series, fetch(batch.is_irregular) == 0, method)


def _describe(series: Series, is_wanted: np.ndarray, method: Method) -> list[GraphResult | None]:
    """The graph and the communities of each wanted series; None for the others, and for those that are too large."""
    uses_cugraph = method.engine == "cugraph"
    max_nodes, max_edges = (MAX_SERIES_NODES, visibility.MAX_EDGES) if uses_cugraph else louvain.LIMITS
    is_wanted = is_wanted & (series.node_counts >= 2) & (series.node_counts <= max_nodes)
    results: list[GraphResult | None] = [None] * len(is_wanted)
    if not is_wanted.any():
        return results
    chosen = series.only(is_wanted)
    offsets, edge_counts = count_edges(chosen)
    if (edge_counts > max_edges).any():
        is_wanted[is_wanted] = edge_counts <= max_edges
        return _describe(series, is_wanted, method)
    graphs = write_edges(chosen, offsets, edge_counts)
    labels = (rapids if uses_cugraph else louvain).find_labels(graphs, method.options)
    found = zip(chosen.node_counts.tolist(), edge_counts.tolist(), finish_communities(graphs, labels, method.options))
    for number, each in zip(np.flatnonzero(is_wanted), found):
        results[number] = GraphResult(*each, None, "cuda", method.engine)
    return results


_ENVELOPES: dict[str, Callable[[list], Envelopes]] = {"mp3 clips": mp3_envelopes, "sample clips": sample_envelopes}
_OPERATIONS: dict[str, Callable[[list, Method], list]] = {
    "graphs": _graph_batch,
    "recurrences": recurrence_batch,
    **dict.fromkeys(_ENVELOPES, _clip_batch),
}
