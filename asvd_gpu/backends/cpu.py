"""The CPU back end."""

from ..graph.community import CommunityOptions, detect
from ..graph.visibility import natural_graph
from .requests import GraphResult, RecurrenceRequest, RecurrenceResult, Request, Result


def compute(request: Request, options: CommunityOptions) -> Result:
    if isinstance(request, RecurrenceRequest):
        from ..dsp.recurrence import count_recurrences

        return RecurrenceResult(count_recurrences(*request))
    graph = natural_graph(request.heights)
    found = detect(graph, options) if request.wants_communities else None
    return GraphResult(graph.node_count, graph.edge_count, found, graph if request.wants_edges else None)
