"""The graphs and communities of many series in one kernel. Importing this module loads Numba.

On a short series, the Python between the kernels takes longer than they do, and it holds the GIL. The results are those
of `visibility_graph` and `communities` with their defaults.
"""

import math
from typing import NamedTuple

import numpy as np

from ..system.jit import kernel
from ..system.simd import LANES
from . import louvain
from .natural import find_near_neighbours, link_natural
from .visibility import MAX_EDGES, link_horizontal

_EDGES_PER_NODE = 256  # Room for these is reserved, but only what is used takes memory.


class Summaries(NamedTuple):
    """For each series, the size of its graph and its communities. No edges mean that the series was left out."""

    edge_counts: np.ndarray
    modularities: np.ndarray
    community_counts: np.ndarray

    @classmethod
    def empty(cls, count: int) -> "Summaries":
        return cls(np.zeros(count, np.int64), np.zeros(count), np.zeros(count, np.int64))


def summarise_graphs(series: list[np.ndarray], kind: str) -> Summaries:
    """The summaries of "natural" or "horizontal" graphs, for real series of two points or more.

    A series is left out if it is not finite, if it has values too large for the grid, or if its graph is very dense.
    """
    lengths = [len(each) for each in series]
    summaries = Summaries.empty(len(series))
    left = np.empty(min(_EDGES_PER_NODE * max(lengths), MAX_EDGES), np.uint32)
    _summarise(np.concatenate(series, dtype=np.float64), np.cumsum([0, *lengths]), kind == "natural", left, *summaries)
    return summaries


@kernel
def _summarise(
    values: np.ndarray,
    starts: np.ndarray,
    is_natural: bool,
    left: np.ndarray,
    edge_counts: np.ndarray,
    modularities: np.ndarray,
    community_counts: np.ndarray,
) -> None:
    for number in range(len(starts) - 1):
        series = values[starts[number] : starts[number + 1]]
        offsets = np.zeros(len(series) + 1, np.uint32)
        heights = np.empty(len(series), np.int64)
        if not _put_on_grid(series, heights):
            continue
        if is_natural:
            padded = np.zeros(len(series) + LANES, np.float32)
            for node in range(len(series)):
                padded[node] = heights[node]
            near = np.zeros(len(padded), np.float32)
            find_near_neighbours(padded, near)
            has_fitted = link_natural(heights, offsets, left, near)
        else:
            has_fitted = link_horizontal(series, offsets, left)
        if has_fitted:
            edge_counts[number] = offsets[-1]
            modularities[number], community_counts[number] = _louvain(offsets, left[: offsets[-1]])


@kernel
def _put_on_grid(series: np.ndarray, heights: np.ndarray) -> bool:
    """Fills `heights` as `to_grid` would. False if a value is not finite, or if whole numbers would be rounded."""
    peak = 0.0
    for value in series:
        if not math.isfinite(value):
            return False
        peak = max(peak, abs(value))
    length_bits = math.frexp(float(len(series)))[1]
    shift = 62 - length_bits - math.frexp(peak)[1]
    if not 0 <= shift < 1000 or peak >= 2.0**53:
        return False
    scale = math.ldexp(1.0, shift)
    for node in range(len(series)):
        heights[node] = np.rint(series[node] * scale)
    return True


@kernel
def _louvain(left_offsets: np.ndarray, left: np.ndarray) -> tuple[float, int]:
    """The modularity and the number of communities, as `community.detect` finds them by default."""
    link_price = 2 * len(left)
    offsets, neighbours, strengths = louvain.symmetrise(left_offsets, left)
    order = np.arange(len(strengths), dtype=np.uint32)
    labels = order.copy()
    louvain.move_nodes(offsets, neighbours, None, strengths, labels, order, link_price, 1)
    count = louvain.renumber(labels)
    offsets, neighbours, weights, strengths = louvain.aggregate(offsets, neighbours, None, strengths, labels, count)
    while True:
        labels = order[:count].copy()
        louvain.move_nodes(offsets, neighbours, weights, strengths, labels, order[:count], link_price, 1)
        count = louvain.renumber(labels)
        if count == len(labels):
            return louvain.modularity(offsets, neighbours, weights, strengths, labels, 1.0), count
        offsets, neighbours, weights, strengths = louvain.aggregate(
            offsets, neighbours, weights, strengths, labels, count
        )
