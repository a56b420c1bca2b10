"""What every back end offers."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..dsp.embedding import Embedding
from ..graph.community import Communities, CommunityOptions
from ..graph.visibility import TooManyEdges, VisibilityGraph


class GraphRequest(NamedTuple):
    """`heights` come from `to_grid`. Unless asked for, edges need not leave the device."""

    heights: np.ndarray
    wants_communities: bool = True
    wants_edges: bool = False


@dataclass
class GraphResult:
    node_count: int
    edge_count: int
    communities: Communities | None
    graph: VisibilityGraph | None
    backend: str = "cpu"
    engine: str = "cpu"


class RecurrenceRequest(NamedTuple):
    """What `dsp.embedding.prepare` returns."""

    frames: np.ndarray
    thresholds: np.ndarray


class RecurrenceResult(NamedTuple):
    counts: np.ndarray
    backend: str = "cpu"


GraphOutcome = GraphResult | TooManyEdges


class Backend(Protocol):
    batch_nodes: int
    """How many nodes to gather before calling `graphs`."""

    def graphs(self, requests: list[GraphRequest], options: CommunityOptions) -> list[GraphOutcome]: ...

    def recurrences(self, requests: list[RecurrenceRequest], embedding: Embedding) -> list[RecurrenceResult]: ...
