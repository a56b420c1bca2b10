"""The requests that either the CPU or a GPU can compute, and their results."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..dsp.embedding import Embedding
from ..graph.community import Communities, CommunityOptions
from ..graph.visibility import VisibilityGraph


class Method(NamedTuple):
    """How communities are found. The engine "cpu" is our own, wherever it runs; the other is "cugraph"."""

    options: CommunityOptions = CommunityOptions()
    engine: str = "cpu"


class GraphRequest(NamedTuple):
    """`heights` come from `to_grid`."""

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
    """With what `dsp.embedding.prepare` returns."""

    frames: np.ndarray
    thresholds: np.ndarray
    embedding: Embedding


class RecurrenceResult(NamedTuple):
    counts: np.ndarray
    backend: str = "cpu"


Request = GraphRequest | RecurrenceRequest
Result = GraphResult | RecurrenceResult
