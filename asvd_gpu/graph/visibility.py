"""Natural and horizontal visibility graphs (Lacasa et al. 2008; Luque et al. 2009)."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy import uint64 as index  # Unsigned indices spare Numba its checks for negative ones.

from ..errors import AsvdError, require_choice
from ..system.jit import Kernel, kernel
from .grid import checked_series, to_integers

MAX_EDGES = 50_000_000


class TooManyEdges(AsvdError):
    def __str__(self) -> str:
        return f"the visibility graph has more than {MAX_EDGES:,} edges, the limit; use a shorter excerpt"


class VisibilityGraph:
    """An undirected graph whose node `i` is point `i` of a series. Made by `visibility_graph`."""

    def __init__(self, offsets: np.ndarray, left: np.ndarray) -> None:
        # Node b's earlier neighbours, nearest first, are left[offsets[b]:offsets[b + 1]]. Both uint32.
        self._offsets = offsets
        self._left = left

    def __repr__(self) -> str:
        return f"VisibilityGraph({self.node_count} nodes, {self.edge_count} edges)"

    @property
    def node_count(self) -> int:
        return len(self._offsets) - 1

    @property
    def edge_count(self) -> int:
        return len(self._left)

    @cached_property
    def edges(self) -> np.ndarray:
        """Shape (m, 2): rows (a, b) with a < b, sorted by a and then b."""
        later = np.repeat(np.arange(self.node_count), self.left_degrees)
        return np.column_stack([self._left, later])[np.argsort(self._left, kind="stable")]

    @property
    def left_degrees(self) -> np.ndarray:
        """How many earlier points each point sees."""
        return np.diff(self._offsets).astype(np.int64)

    @property
    def right_degrees(self) -> np.ndarray:
        """How many later points each point sees."""
        return np.bincount(self._left, minlength=self.node_count)

    @property
    def degrees(self) -> np.ndarray:
        return self.left_degrees + self.right_degrees

    def to_networkx(self) -> Any:
        """A `networkx.Graph`; needs the networkx package."""
        import networkx

        graph: Any = networkx.empty_graph(self.node_count)
        graph.add_edges_from(self.edges.tolist())
        return graph

    def to_igraph(self) -> Any:
        """An `igraph.Graph`; needs the igraph package."""
        import igraph

        return igraph.Graph(n=self.node_count, edges=self.edges.tolist())

    def to_scipy(self) -> Any:
        """The symmetric adjacency matrix, a `scipy.sparse.csr_array`."""
        import scipy.sparse

        ones = np.ones(self.edge_count, np.int64)
        upper = scipy.sparse.coo_array((ones, tuple(self.edges.T)), shape=(self.node_count,) * 2)
        return (upper + upper.T).tocsr()


def visibility_graph(series: Any, *, kind: str = "natural") -> VisibilityGraph:
    """The visibility graph of a 1-D series of finite numbers.

    Two points are joined if every point between lies strictly below the line through them
    (`kind="natural"`), or strictly below both of them (`kind="horizontal"`).

    >>> visibility_graph([3, 1, 2]).edges.tolist()
    [[0, 1], [0, 2], [1, 2]]
    """
    require_choice("kind", kind, ("natural", "horizontal"))
    values = checked_series(series)
    if kind == "natural":
        return natural_graph(to_integers(values))
    ranks = np.unique(values, return_inverse=True)[1].astype(np.int64)
    return _build(_link_horizontal, ranks)


def natural_graph(heights: np.ndarray) -> VisibilityGraph:
    """The natural graph of a series that is already on the integer grid."""
    return _build(_link_natural, heights)


def _build(link: Kernel, heights: np.ndarray) -> VisibilityGraph:
    count = len(heights)
    run = link.python if heights.dtype == object else link
    offsets = np.zeros(count + 1, np.uint32)
    for capacity in (16 * count, count * (count - 1) // 2):
        left = np.empty(min(capacity, MAX_EDGES), np.uint32)
        if run(heights, offsets, left):
            left.resize(offsets[-1], refcheck=False)
            return VisibilityGraph(offsets, left)
    raise TooManyEdges


@kernel
def _link_natural(y: np.ndarray, offsets: np.ndarray, left: np.ndarray) -> bool:
    """Fill the lists of left neighbours in O(m log d); False if `left` is too small.

    If b sees a, the next point that b sees is the nearest left neighbour of a above the line b-a.
    Those neighbours rise ever more steeply from a, so the farthest tells whether there is one.
    """
    one = index(1)
    filled = index(0)
    for b in range(1, len(y)):
        a = index(b - 1)
        top = y[index(b)]
        while True:
            if filled == index(len(left)):
                return False
            left[filled] = a
            filled += one
            if a == 0:
                break
            base, at = y[a], np.int64(a)
            rise, run = base - top, int(b - at)
            low, high = index(offsets[a]), index(offsets[a + one]) - one
            c = left[high]
            if (y[c] - base) * run <= rise * int(at - c):
                break
            while low < high:
                middle = (low + high) >> one
                c = left[middle]
                above = (y[c] - base) * run > rise * int(at - c)
                high = middle if above else high
                low = low if above else middle + one
            a = index(left[low])
        offsets[index(b + 1)] = filled
    return True


@kernel
def _link_horizontal(y: np.ndarray, offsets: np.ndarray, left: np.ndarray) -> bool:
    unblocked = np.empty(len(y), np.uint32)
    depth = filled = 0
    for b in range(len(y)):
        while depth:
            if filled == len(left):
                return False
            a = unblocked[depth - 1]
            left[filled] = a
            filled += 1
            if y[a] <= y[b]:
                depth -= 1
            if y[a] >= y[b]:
                break
        unblocked[depth] = b
        depth += 1
        offsets[b + 1] = filled
    return True
