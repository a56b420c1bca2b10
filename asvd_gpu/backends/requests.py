"""The requests that either the CPU or a GPU can compute, and their results."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..dsp.embedding import Embedding
from ..graph.community import Communities, CommunityOptions, detect
from ..graph.visibility import VisibilityGraph, natural_graph

BYTES_PER_NODE = 4096
"""The device memory allowed for a node's edges, in either engine. Where that is too little, the batch is halved."""


class Method(NamedTuple):
    """How communities are found. The engine "cpu" is our own, wherever it runs; the other is "cugraph"."""

    options: CommunityOptions = CommunityOptions()
    engine: str = "cpu"


class DeviceRequest(Protocol):
    """Anything that can be sent to a GPU."""

    def batch_key(self) -> tuple[str, Hashable]:
        """The name of its operation in `cuda.batches`, and whatever else the requests of one batch must share."""

    def device_bytes(self) -> int:
        """About how much of the device's memory it needs."""

    def answer_bytes(self) -> int:
        """How large the arrays of its answer are at most."""


class Request(DeviceRequest, Protocol):
    """A feature set's request, which the CPU computes whenever no GPU answers it."""

    def is_worth_sending(self, method: Method) -> bool:
        """Whether a GPU should get it."""

    def compute(self, options: CommunityOptions) -> Result:
        """Its result, computed on the CPU."""

    def complete(self, answer: Any) -> Result:
        """Its result, from a GPU's answer."""


@dataclass
class GraphResult:
    """The size of a visibility graph, with its communities and its edges if they were asked for."""

    node_count: int
    edge_count: int
    communities: Communities | None
    graph: VisibilityGraph | None
    backend: str = "cpu"
    engine: str = "cpu"


class GraphRequest(NamedTuple):
    """Asks for the visibility graph of a series. `heights` come from `to_grid`."""

    heights: np.ndarray
    wants_communities: bool = True
    wants_edges: bool = False

    def batch_key(self) -> tuple[str, Hashable]:
        return "graphs", None

    def device_bytes(self) -> int:
        return BYTES_PER_NODE * len(self.heights)

    def answer_bytes(self) -> int:
        return 4 * len(self.heights)

    def is_worth_sending(self, method: Method) -> bool:
        # Edges cost as much to bring back as to build here, so a graph is sent only for its communities.
        return self.wants_communities and (method.engine == "cugraph" or not self.wants_edges)

    def compute(self, options: CommunityOptions) -> GraphResult:
        graph = natural_graph(self.heights)
        communities = detect(graph, options) if self.wants_communities else None
        return GraphResult(graph.node_count, graph.edge_count, communities, graph if self.wants_edges else None)

    def complete(self, answer: GraphResult) -> GraphResult:
        if self.wants_edges:
            answer.graph = natural_graph(self.heights)
        return answer


class RecurrenceResult(NamedTuple):
    """The number of recurrences at each lag, in the shape (frames, lags)."""

    counts: np.ndarray
    backend: str = "cpu"
    engine: None = None
    """No community engine has a part in it."""


class RecurrenceRequest(NamedTuple):
    """Asks for the recurrence counts of some frames, as `dsp.embedding.prepare` returns them."""

    frames: np.ndarray
    thresholds: np.ndarray
    embedding: Embedding

    def batch_key(self) -> tuple[str, Hashable]:
        return "recurrences", self.embedding

    def device_bytes(self) -> int:
        return 2 * self.frames.nbytes

    def answer_bytes(self) -> int:
        return 2 * self.frames.size

    def is_worth_sending(self, method: Method) -> bool:
        return True

    def compute(self, options: CommunityOptions) -> RecurrenceResult:
        from ..dsp.recurrence import count_recurrences  # It loads Numba.

        return RecurrenceResult(count_recurrences(*self))

    def complete(self, answer: RecurrenceResult) -> RecurrenceResult:
        return answer


Result = GraphResult | RecurrenceResult
