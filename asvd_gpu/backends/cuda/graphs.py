"""Visibility graphs of a batch of series."""

import itertools
from typing import NamedTuple

import cupy
import numpy as np

from ...graph.visibility import VisibilityGraph
from .launch import DeviceArray, fetch, launch, starts, structs

VISIBILITY_THREADS = 256  # A multiple of 32, up to the kernel's MAX_THREADS.
_MAX_BATCH_EDGES = 500_000_000  # Within the int32 that our kernels and cuGraph use.


class Series(NamedTuple):
    """A batch of series on the device: their heights on the integer grid, laid end to end."""

    heights: DeviceArray
    node_counts: np.ndarray

    @classmethod
    def of(cls, heights: list[np.ndarray]) -> "Series":
        return cls(cupy.asarray(np.concatenate(heights, dtype=np.int64)), np.array([len(each) for each in heights]))

    def only(self, is_kept: np.ndarray) -> "Series":
        if is_kept.all():
            return self
        return Series(self.heights[cupy.asarray(np.repeat(is_kept, self.node_counts))], self.node_counts[is_kept])


class Graphs(NamedTuple):
    """Connected graphs, with nodes numbered through the batch. `offsets` has where each later node's edges start."""

    node_counts: np.ndarray
    edge_counts: np.ndarray
    offsets: DeviceArray
    earlier: DeviceArray
    later: DeviceArray

    def structs(self) -> DeviceArray:
        return structs(starts(self.node_counts)[:-1], self.node_counts, starts(self.edge_counts)[:-1], self.edge_counts)

    def fetch(self) -> list[VisibilityGraph]:
        offsets = fetch(self.offsets)
        earlier = fetch(self.earlier)
        firsts = starts(self.node_counts)
        graphs = []
        for first, end in itertools.pairwise(firsts):
            own = offsets[first : end + 1]
            left = earlier[own[0] : own[-1]] - first
            graphs.append(VisibilityGraph((own - own[0]).astype(np.uint32), left.astype(np.uint32)))
        return graphs


def count_edges(series: Series) -> tuple[DeviceArray, np.ndarray]:
    """The `offsets` and `edge_counts` of the graphs, each of which needs two nodes or more."""
    counts = cupy.empty(len(series.heights), dtype=np.int32)
    _look_left("count_edges", series, counts)
    offsets = cupy.zeros(len(counts) + 1, dtype=np.int64)
    offsets[1:] = cupy.cumsum(counts, dtype=np.int64)
    return offsets, np.diff(fetch(offsets[cupy.asarray(starts(series.node_counts))]))


def write_edges(series: Series, offsets: DeviceArray, edge_counts: np.ndarray) -> Graphs:
    if (total := int(edge_counts.sum())) > _MAX_BATCH_EDGES:
        raise MemoryError
    earlier = cupy.empty(total, dtype=np.int32)
    later = cupy.empty(total, dtype=np.int32)
    _look_left("write_edges", series, offsets, earlier, later)
    return Graphs(series.node_counts, edge_counts, offsets, earlier, later)


def _look_left(kernel: str, series: Series, *arrays: DeviceArray) -> None:
    first_blocks = starts(-(-series.node_counts // (VISIBILITY_THREADS // 32)))
    firsts = (cupy.asarray(each.astype(np.int32)) for each in (starts(series.node_counts), first_blocks))
    arguments = series.heights, *firsts, len(series.node_counts), *arrays
    launch(f"visibility.{kernel}", (int(first_blocks[-1]),), VISIBILITY_THREADS, *arguments)
