"""The CUDA back end as a decoding worker sees it: its requests go to whichever GPU is free."""

from collections.abc import Callable

from ..dsp.embedding import Embedding
from ..graph.community import CommunityOptions, detect, split_disconnected
from .base import GraphOutcome, GraphRequest, GraphResult, RecurrenceRequest, RecurrenceResult
from .cpu import CpuBackend


class CudaBackend:
    """`send(operation, requests, options)` reaches a `DevicePool`; what that declines, the CPU computes."""

    batch_nodes = 1_000_000

    def __init__(self, send: Callable[..., list], engine: str) -> None:
        self._send = send
        self._uses_cugraph = engine == "cugraph"
        self._cpu = CpuBackend()

    def graphs(self, requests: list[GraphRequest], options: CommunityOptions) -> list[GraphOutcome]:
        finishes_here = not self._uses_cugraph or options.method == "leiden"
        sent = [
            GraphRequest(heights, communities and self._uses_cugraph, edges or (communities and finishes_here))
            for heights, communities, edges in requests
        ]
        outcomes = []
        for request, result in zip(requests, self._send("graphs", sent, options)):
            if result is None:
                (result,) = self._cpu.graphs([request], options)
            elif isinstance(result, GraphResult) and request.wants_communities and finishes_here:
                assert result.graph
                if result.communities:
                    result.communities = split_disconnected(result.graph, result.communities, options.resolution)
                else:
                    result.communities = detect(result.graph, options)
            outcomes.append(result)
        return outcomes

    def recurrences(self, requests: list[RecurrenceRequest], embedding: Embedding) -> list[RecurrenceResult]:
        results = self._send("recurrences", requests, embedding)
        return [result or self._cpu.recurrences([request], embedding)[0] for request, result in zip(requests, results)]
