"""Holds a GPU's graphs and recurrences against the CPU's."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...dsp.embedding import FRAME, Embedding, prepare
from ...graph.grid import to_grid
from ...graph.multiplex import Multiplex
from ...graph.visibility import graph_of_heights
from ..requests import GraphRequest, GraphResult, Method, MultiplexRequest, MultiplexResult, RecurrenceRequest, Request
from .batches import compute
from .graphs import Series, count_edges, fetch_graphs, write_edges
from .jobs import Job

# cuGraph's Louvain is another heuristic than ours, and on small graphs rightly ends up to 0.05 lower.
_CUGRAPH_TOLERANCE = 0.1
_MEASURE_TOLERANCE = 1e-6


class Check(NamedTuple):
    """What is wrong with a GPU's answers, if anything, and the seconds that it and one CPU core took."""

    fault: str | None
    gpu_seconds: float
    cpu_seconds: float


def check_graphs(method: Method, count: int = 2, length: int = 400, kind: str = "natural") -> Check:
    """Compares the graphs and communities of `count` envelopes of music, and of some awkward series."""
    music = _envelopes(count, length)
    clique = np.arange(130.0) ** 2
    if method.engine == "cugraph":
        # Beside the cliques' many edges, the music's graphs would merge if weights were lost.
        awkward = [clique, clique, np.arange(390.0) ** 2]
    else:
        awkward = [np.zeros(70), clique[:40], np.arange(300) % 3, np.ones(2)]
    if not _has_the_cpus_edges([music[0], *awkward], kind):
        return Check("its edges differ from the CPU's", 0, 0)
    return _compare([GraphRequest(to_grid(each), kind) for each in [*music, *awkward]], method, _graph_fault)


def check_multiplexes(method: Method, count: int = 1, length: int = 400) -> Check:
    """Compares the measures of `count` requests, each with three layers at two time scales."""
    requests = []
    for heights in np.array([to_grid(each) for each in _envelopes(3 * count, length)]).reshape(count, 3, length):
        requests.append(MultiplexRequest((Multiplex(heights, 3, False), Multiplex(heights[:, ::2].copy(), 2, True))))
    return _compare(requests, method, _multiplex_fault)


def check_recurrences(embedding: Embedding, frame_count: int = 1) -> Check:
    """Compares the recurrence counts of so many frames."""

    def fault(found: Any, expected: Any, _: Method) -> str | None:
        # Equal, unless the processor lacks fused multiply-add and so rounds a pair at the threshold otherwise.
        difference = np.abs(found.counts.astype(int) - expected.counts).sum()
        return "its recurrence counts differ from the CPU's" if difference > 10 * frame_count else None

    frames = np.sin(np.arange(FRAME) / 9) + np.random.default_rng(0).normal(0, 0.3, (frame_count, FRAME))
    return _compare([RecurrenceRequest(*prepare(frames.astype(np.float32), embedding), embedding)], Method(), fault)


def _envelopes(count: int, length: int) -> list[np.ndarray]:
    random = np.random.default_rng(0)
    beats = np.exp(-(np.arange(length) % 47) / 15)
    return [beats * random.uniform(0.5, 1, length) + random.uniform(0, 0.2, length) for _ in range(count)]


def _has_the_cpus_edges(batch: list[np.ndarray], kind: str) -> bool:
    heights = [to_grid(each) for each in batch]
    series = Series.of(heights, is_horizontal=kind == "horizontal")
    found = fetch_graphs(write_edges(series, *count_edges(series)))
    return all(np.array_equal(graph.edges, graph_of_heights(each, kind).edges) for graph, each in zip(found, heights))


def _compare(requests: Sequence[Request], method: Method, fault: Callable[[Any, Any, Method], str | None]) -> Check:
    start = time.perf_counter()
    found = compute([Job(request, method) for request in requests])
    middle = time.perf_counter()
    expected = [request.compute(method.options) for request in requests]
    seconds = middle - start, time.perf_counter() - middle
    if any(each is None for each in found):
        return Check("a small batch did not fit its free memory", *seconds)
    return Check(next(filter(None, (fault(*pair, method) for pair in zip(found, expected))), None), *seconds)


def _graph_fault(found: GraphResult, expected: GraphResult, method: Method) -> str | None:
    assert found.communities and expected.communities
    if found.edge_count != expected.edge_count:
        return "its edges differ from the CPU's"
    if method.engine != "cugraph" and not np.array_equal(found.communities.labels, expected.communities.labels):
        return _community_fault(method)
    if method.engine != "cugraph" and found.communities.count != expected.communities.count:
        return _community_fault(method)
    return _modularity_fault(found.communities.modularity, expected.communities.modularity, method)


def _multiplex_fault(found: MultiplexResult, expected: MultiplexResult, method: Method) -> str | None:
    for own, ours in zip(found.multiplexes, expected.multiplexes, strict=True):
        for layer, our_layer in zip(own.layers, ours.layers, strict=True):
            if (layer[:2], own.overlaps) != (our_layer[:2], ours.overlaps):
                return "its edges differ from the CPU's"
            if not np.allclose(layer.measures, our_layer.measures, rtol=0, atol=_MEASURE_TOLERANCE):
                return "its measures of graphs differ from the CPU's"
            if fault := _modularity_fault(layer.modularity, our_layer.modularity, method):
                return fault
    return None


def _modularity_fault(found: Any, expected: Any, method: Method) -> str | None:
    """Our engine must give the CPU's modularity exactly, and cuGraph roughly."""
    if method.engine != "cugraph" or expected is None:
        return None if found == expected else _community_fault(method)
    # On a clique, Louvain's variants may rightly end far apart.
    if expected > 0.3 and not abs(found - expected) <= _CUGRAPH_TOLERANCE:
        name = method.options.method.capitalize()
        return f"cuGraph's {name} gives a modularity of {found:.3f} where the CPU's is {expected:.3f}"
    return None


def _community_fault(method: Method) -> str:
    return f"the communities of our {method.options.method.capitalize()} differ from the CPU's"
