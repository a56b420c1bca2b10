"""The CPU back end."""

from ..dsp.embedding import Embedding
from ..graph.community import CommunityOptions, detect
from ..graph.visibility import TooManyEdges, natural_graph
from .base import GraphOutcome, GraphRequest, GraphResult, RecurrenceRequest, RecurrenceResult


class CpuBackend:
    batch_nodes = 0

    def graphs(self, requests: list[GraphRequest], options: CommunityOptions) -> list[GraphOutcome]:
        return [_graph(request, options) for request in requests]

    def recurrences(self, requests: list[RecurrenceRequest], embedding: Embedding) -> list[RecurrenceResult]:
        from ..dsp.recurrence import count_recurrences

        return [RecurrenceResult(count_recurrences(*request, embedding)) for request in requests]


def _graph(request: GraphRequest, options: CommunityOptions) -> GraphOutcome:
    try:
        graph = natural_graph(request.heights)
    except TooManyEdges:
        return TooManyEdges()
    found = detect(graph, options) if request.wants_communities else None
    return GraphResult(graph.node_count, graph.edge_count, found, graph if request.wants_edges else None)
