"""Visibility graphs of a batch of series."""

import itertools
from typing import NamedTuple

import cupy
import numpy as np

from ...dsp.arrays import Array, offsets
from ...graph.batch_measures import Graphs
from ...graph.visibility import VisibilityGraph
from .launch import fetch, structs, thread_per_item

_MAX_BATCH_EDGES = 500_000_000  # Within the int32 that our kernels and cuGraph use.


class Series(NamedTuple):
    """A batch of series: their heights on the integer grid, end to end on the device, and each one's highest."""

    heights: Array
    node_counts: np.ndarray
    tops: np.ndarray
    is_horizontal: np.ndarray
    """Which of them get the horizontal graph instead of the natural one."""

    @classmethod
    def of(cls, heights: list[np.ndarray], is_horizontal: bool | list[bool] = False) -> "Series":
        joined = np.concatenate(heights, dtype=np.int64)
        counts = np.array([len(each) for each in heights])
        tops = np.maximum.reduceat(joined, offsets(counts)[:-1])
        return cls(cupy.asarray(joined), counts, tops, np.broadcast_to(is_horizontal, len(counts)))

    def first(self, count: int) -> "Series":
        """The first `count` series."""
        heights = self.heights[: int(self.node_counts[:count].sum())]
        return Series(heights, self.node_counts[:count], self.tops[:count], self.is_horizontal[:count])


def count_edges(series: Series) -> tuple[Array, np.ndarray]:
    """The `offsets` and `edge_counts` of the graphs, each of which needs two nodes or more."""
    counts = cupy.empty(len(series.heights), dtype=np.int32)
    _look_left("count_edges", series, counts)
    edge_offsets = cupy.zeros(len(counts) + 1, dtype=np.int64)
    edge_offsets[1:] = cupy.cumsum(counts, dtype=np.int64)
    return edge_offsets, np.diff(fetch(edge_offsets[offsets(series.node_counts)]))


def write_edges(series: Series, edge_offsets: Array, edge_counts: np.ndarray) -> Graphs:
    """The graphs of the series. The other arguments may go on to later series of their batch."""
    edge_counts = edge_counts[: len(series.node_counts)]
    edge_offsets = edge_offsets[: len(series.heights) + 1]
    if (total := int(edge_counts.sum())) > _MAX_BATCH_EDGES:
        raise MemoryError
    earlier = cupy.empty(total, dtype=np.int32)
    later = cupy.empty(total, dtype=np.int32)
    _look_left("write_edges", series, edge_offsets, earlier, later)
    return Graphs(series.node_counts, edge_counts, edge_offsets, earlier, later)


def graph_structs(graphs: Graphs) -> Array:
    """The kernels' `Graph` for each."""
    first_nodes = offsets(graphs.node_counts)[:-1]
    return structs(first_nodes, graphs.node_counts, offsets(graphs.edge_counts)[:-1], graphs.edge_counts)


def fetch_graphs(graphs: Graphs) -> list[VisibilityGraph]:
    """The graphs as the CPU holds them."""
    edge_offsets = fetch(graphs.offsets)
    earlier = fetch(graphs.earlier)
    fetched = []
    for first, end in itertools.pairwise(offsets(graphs.node_counts)):
        own = edge_offsets[first : end + 1]
        left = earlier[own[0] : own[-1]] - first
        fetched.append(VisibilityGraph((own - own[0]).astype(np.uint32), left.astype(np.uint32)))
    return fetched


def _look_left(kernel: str, series: Series, *arrays: Array) -> None:
    table = structs(offsets(series.node_counts)[1:], series.tops, series.is_horizontal)
    arguments = series.heights, table, len(series.node_counts), *arrays
    thread_per_item(f"visibility.{kernel}", [32 * len(series.heights)], *arguments)
