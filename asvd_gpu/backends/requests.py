"""The requests that either the CPU or a GPU can compute, and their results."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..dsp.embedding import Embedding
from ..graph.community import Communities, CommunityOptions, detect
from ..graph.multiplex import Layer, Multiplex, MultiplexMeasures
from ..graph.visibility import VisibilityGraph, graph_of_heights

BYTES_PER_NODE = 4096
"""The device memory allowed for a node's edges, in either engine. Where that is too little, the batch is halved."""
_BYTES_PER_LAYER = 256


class Method(NamedTuple):
    """How communities are found. The engine "cpu" is our own, wherever it runs; the other is "cugraph"."""

    options: CommunityOptions = CommunityOptions()
    engine: str = "cpu"


class DeviceRequest(Protocol):
    """Anything that can be sent to a GPU."""

    def batch_key(self) -> tuple[str, Hashable]:
        """The name of its operation in `cuda.batches`, and whatever else the requests of one batch must share."""

    def arrays(self) -> list[np.ndarray]:
        """Its large, contiguous arrays, which are uploaded ahead of its batch."""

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
    """The size of a visibility graph, with its communities, and with its edges if they were asked for."""

    node_count: int
    edge_count: int
    communities: Communities | None
    graph: VisibilityGraph | None
    backend: str = "cpu"
    engine: str = "cpu"


class GraphWork(NamedTuple):
    """What a GPU is to do with one series of a request."""

    heights: np.ndarray
    wants_communities: bool
    wants_measures: bool = False
    compared_with: int = 0
    """Its edges are compared with those of so many series after it."""
    is_horizontal: bool = False


@dataclass
class DeviceGraph:
    """What a GPU has found for a `GraphWork`."""

    node_count: int
    edge_count: int
    communities: Communities | None = None
    measures: Any = None
    inverted_edge_count: int = 0
    shared_edge_counts: Sequence[int] = ()


class GraphRequest(NamedTuple):
    """Asks for the visibility graph of a series, and its communities. `heights` are on the integer grid."""

    heights: np.ndarray
    kind: str = "natural"
    wants_edges: bool = False

    def batch_key(self) -> tuple[str, Hashable]:
        return "graphs", None

    def arrays(self) -> list[np.ndarray]:
        return []

    def device_bytes(self) -> int:
        return BYTES_PER_NODE * len(self.heights)

    def answer_bytes(self) -> int:
        return 4 * len(self.heights)

    def is_worth_sending(self, method: Method) -> bool:
        if self.heights.dtype == object:  # Whole numbers that are too wide for the kernels.
            return False
        # Edges cost as much to bring back as to build here, so then a graph is sent only for cuGraph's communities.
        return method.engine == "cugraph" or not self.wants_edges

    def graph_work(self) -> list[GraphWork]:
        return [GraphWork(self.heights, wants_communities=True, is_horizontal=self.kind == "horizontal")]

    def answer(self, graphs: list[DeviceGraph], method: Method) -> GraphResult:
        """A GPU's answer, from what it has found for the `graph_work`."""
        (graph,) = graphs
        return GraphResult(graph.node_count, graph.edge_count, graph.communities, None, "cuda", method.engine)

    def compute(self, options: CommunityOptions) -> GraphResult:
        graph = graph_of_heights(self.heights, self.kind)
        communities = detect(graph, options)
        return GraphResult(graph.node_count, graph.edge_count, communities, graph if self.wants_edges else None)

    def complete(self, answer: GraphResult) -> GraphResult:
        if self.wants_edges:
            answer.graph = graph_of_heights(self.heights, self.kind)
        return answer


class MultiplexResult(NamedTuple):
    """The measures of each multiplex."""

    multiplexes: list[MultiplexMeasures]
    backend: str = "cpu"
    engine: str = "cpu"


class MultiplexRequest(NamedTuple):
    """Asks for the measures of some multiplexes."""

    multiplexes: tuple[Multiplex, ...]

    def batch_key(self) -> tuple[str, Hashable]:
        return "graphs", None

    def arrays(self) -> list[np.ndarray]:
        return []

    def device_bytes(self) -> int:
        return BYTES_PER_NODE * sum(each.heights.size for each in self.multiplexes)

    def answer_bytes(self) -> int:
        return _BYTES_PER_LAYER * sum(len(each.heights) for each in self.multiplexes)

    def is_worth_sending(self, method: Method) -> bool:
        return True

    def graph_work(self) -> list[GraphWork]:
        return [
            GraphWork(heights, each.wants_communities, True, max(each.compared - 1 - number, 0))
            for each in self.multiplexes
            for number, heights in enumerate(each.heights)
        ]

    def answer(self, graphs: list[DeviceGraph], method: Method) -> MultiplexResult:
        """A GPU's answer, from what it has found for the `graph_work`."""
        remaining = iter(graphs)
        measured = [_as_multiplex(list(itertools.islice(remaining, len(each.heights)))) for each in self.multiplexes]
        return MultiplexResult(measured, "cuda", method.engine)

    def compute(self, options: CommunityOptions) -> MultiplexResult:
        return MultiplexResult([each.measure(options) for each in self.multiplexes])

    def complete(self, answer: MultiplexResult) -> MultiplexResult:
        return answer


def _as_multiplex(graphs: list[DeviceGraph]) -> MultiplexMeasures:
    layers = []
    overlaps = []
    for number, graph in enumerate(graphs):
        modularity = graph.communities.modularity if graph.communities else None
        layers.append(Layer(graph.edge_count, graph.inverted_edge_count, modularity, graph.measures))
        for other, shared in zip(graphs[number + 1 :], graph.shared_edge_counts):
            overlaps.append(shared / (graph.edge_count + other.edge_count - shared))
    return MultiplexMeasures(layers, overlaps)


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

    def arrays(self) -> list[np.ndarray]:
        return [np.ascontiguousarray(self.frames, np.float32)]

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


Result = GraphResult | MultiplexResult | RecurrenceResult
