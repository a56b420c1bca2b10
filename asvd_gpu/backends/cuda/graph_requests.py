"""The answers to a batch of requests for graphs. All their communities are found at once."""

import numpy as np

from ...graph import batch_measures, visibility
from ..requests import DeviceGraph, GraphWork, Method
from . import louvain, rapids
from .graphs import Series, count_edges, write_edges
from .jobs import Job
from .launch import fetch
from .partition import finish_communities

# On a flat or rising series, each point is tested against all before it. The CPU's algorithm is not quadratic.
MAX_SERIES_NODES = 200_000


def graph_batch(jobs: list[Job]) -> list:
    """The answer to each `GraphRequest` or `MultiplexRequest`; None if one of its graphs is too large."""
    method = jobs[0].method
    works = {number: job.request.graph_work() for number, job in enumerate(jobs)}
    works = {number: own for number, own in works.items() if all(_fits(work, 0, method) for work in own)}
    found = _describe(works, method)
    return [job.request.answer(found[number], method) if number in found else None for number, job in enumerate(jobs)]


def _fits(work: GraphWork, edge_count: int, method: Method) -> bool:
    uses_our_louvain = work.wants_communities and method.engine != "cugraph"
    max_nodes, max_edges = louvain.LIMITS if uses_our_louvain else (MAX_SERIES_NODES, visibility.MAX_EDGES)
    return 2 <= len(work.heights) <= max_nodes and edge_count <= max_edges


def _describe(works: dict[int, list[GraphWork]], method: Method) -> dict[int, list[DeviceGraph]]:
    """The graphs of each request, by its number. A request with too many edges is left out."""
    if not works:
        return {}
    # Those with communities come first and the inverted ones last, so that each step takes a prefix of the series.
    keys = [(number, index) for number, own in works.items() for index in range(len(own))]
    keys.sort(key=lambda key: not works[key[0]][key[1]].wants_communities)
    ordered = [works[number][index] for number, index in keys]
    inverted = [work._replace(heights=-work.heights) for work in ordered if work.wants_measures]
    counted = ordered + inverted
    series = Series.of([work.heights for work in counted], [work.is_horizontal for work in counted])
    edge_offsets, edge_counts = count_edges(series)
    counts = edge_counts.tolist()
    if too_large := {key[0] for key, work, count in zip(keys, ordered, counts) if not _fits(work, count, method)}:
        return _describe({number: own for number, own in works.items() if number not in too_large}, method)
    graphs = write_edges(series.first(len(ordered)), edge_offsets, edge_counts)
    found = dict(zip(keys, _measure(graphs, ordered, counts[len(ordered) :], method)))
    return {number: [found[number, index] for index in range(len(own))] for number, own in works.items()}


def _measure(
    graphs: batch_measures.Graphs, works: list[GraphWork], inverted_counts: list[int], method: Method
) -> list[DeviceGraph]:
    """What each of the `works` asks of its graph. `inverted_counts` has an edge count for each that wants measures."""
    found = list(map(DeviceGraph, graphs.node_counts.tolist(), graphs.edge_counts.tolist()))
    measured = [number for number, work in enumerate(works) if work.wants_measures]
    max_compared = max(1, *(work.compared_with for work in works))
    if measured:  # These are started now and fetched last, so that the host does not wait in between.
        device_sums = np.concatenate(
            [batch_measures.shared_edge_counts(graphs, max_compared), batch_measures.measure_sums(graphs)], axis=1
        )
    if count := sum(work.wants_communities for work in works):
        parted = graphs.first(count)
        labels = (rapids if method.engine == "cugraph" else louvain).find_labels(parted, method.options)
        for graph, communities in zip(found, finish_communities(parted, labels, method.options)):
            graph.communities = communities
    if measured:
        shared_counts, sums = (part.tolist() for part in np.split(fetch(device_sums), [max_compared], axis=1))
        for number, inverted_count in zip(measured, inverted_counts):
            graph = found[number]
            graph.measures = batch_measures.finish_measures(sums[number], graph.node_count, graph.edge_count)
            graph.shared_edge_counts = shared_counts[number][: works[number].compared_with]
            graph.inverted_edge_count = inverted_count
    return found
