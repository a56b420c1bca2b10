"""A multiplex: the visibility graphs of several series on the same nodes, which are its layers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .community import CommunityOptions, detect
from .visibility import VisibilityGraph, natural_graph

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


@dataclass(frozen=True, eq=False)
class Multiplex:
    """Series from `to_grid`, in the shape (layers, nodes). The edges of the first `compared` are compared."""

    heights: np.ndarray
    compared: int
    wants_communities: bool

    @cached_property
    def graphs(self) -> list[VisibilityGraph]:
        """Each layer's natural graph, built on the CPU."""
        return [natural_graph(heights) for heights in self.heights]

    def measure(self, options: CommunityOptions) -> MultiplexMeasures:
        """Its measures, computed on the CPU."""
        from .measures import edge_overlaps, measure  # It loads Numba.

        layers = [
            Layer(
                graph.edge_count,
                natural_graph(-heights).edge_count,
                detect(graph, options).modularity if self.wants_communities else None,
                measure(graph),
            )
            for graph, heights in zip(self.graphs, self.heights)
        ]
        return MultiplexMeasures(layers, edge_overlaps(self.graphs[: self.compared]) if self.compared else [])
