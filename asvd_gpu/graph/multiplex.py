"""A multiplex: the visibility graphs of several series on the same nodes, which are its layers."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .community import CommunityOptions, detect
from .visibility import natural_graph

if TYPE_CHECKING:
    from .measures import Measures


class Layer(NamedTuple):
    """What is measured on one layer."""

    edge_count: int
    inverted_edge_count: int
    """Of the graph of the series upside down."""
    modularity: float | None
    measures: Measures


class MultiplexMeasures(NamedTuple):
    """A multiplex's layers, and the `edge_overlaps` of those that are compared."""

    layers: list[Layer]
    overlaps: list[float]


class Multiplex(NamedTuple):
    """Series from `to_grid`, in the shape (layers, nodes). The edges of the first `compared` are compared."""

    heights: np.ndarray
    compared: int
    wants_communities: bool

    def measure(self, options: CommunityOptions) -> MultiplexMeasures:
        """Its measures, computed on the CPU."""
        from .measures import edge_overlaps, measure  # It loads Numba.

        graphs = [natural_graph(heights) for heights in self.heights]
        layers = [
            Layer(
                graph.edge_count,
                natural_graph(-heights).edge_count,
                detect(graph, options).modularity if self.wants_communities else None,
                measure(graph),
            )
            for graph, heights in zip(graphs, self.heights)
        ]
        return MultiplexMeasures(layers, edge_overlaps(graphs[: self.compared]) if self.compared else [])
