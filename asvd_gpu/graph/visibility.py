"""Natural and horizontal visibility graphs (Lacasa et al. 2008; Luque et al. 2009)."""

from __future__ import annotations

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import AsvdError, require_choice
from ..system.jit import Kernel, kernel
from .grid import checked_series, checked_times, to_heights
from .weights import pointed, weights_of

MAX_EDGES = 50_000_000


class TooManyEdges(AsvdError):
    """A graph would have more than `MAX_EDGES`."""

    def __str__(self) -> str:
        return f"the visibility graph has more than {MAX_EDGES:,} edges, the limit; use a shorter excerpt"


class VisibilityGraph:
    """An undirected graph whose node `i` is point `i` of a series. Made by `visibility_graph`."""

    _values: np.ndarray = np.empty(0)
    _times: np.ndarray | None = None

    def __init__(self, offsets: np.ndarray, left: np.ndarray) -> None:
        # Node b's earlier neighbours, nearest first, are left[offsets[b]:offsets[b + 1]]. Both uint32.
        self._offsets = offsets
        self._left = left

    def __repr__(self) -> str:
        return f"VisibilityGraph({self.node_count} nodes, {self.edge_count} edges)"

    @property
    def node_count(self) -> int:
        """The number of points in the series."""
        return len(self._offsets) - 1

    @property
    def edge_count(self) -> int:
        """The number of pairs that see each other."""
        return len(self._left)

    @cached_property
    def edges(self) -> np.ndarray:
        """The edges, in the shape (m, 2): rows (a, b) with a < b, sorted by a and then b."""
        later = np.repeat(np.arange(self.node_count), self.left_degrees)
        return np.column_stack([self._left, later])[np.argsort(self._left, kind="stable")]

    @property
    def edge_index(self) -> np.ndarray:
        """Each edge in both directions, as graph networks take them: sources over targets, in the shape (2, 2m)."""
        return np.ascontiguousarray(np.concatenate([self.edges, self.edges[:, ::-1]]).T, np.int64)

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
        """How many points each point sees, in the shape (nodes,)."""
        return self.left_degrees + self.right_degrees

    def to_networkx(self, *, directed: str | bool | None = None, weighted: str | None = None) -> Any:
        """The graph for NetworkX, which must be installed.

        Args:
            directed: "left_to_right" or True points each edge forward in time, and "top_to_bottom" to the lower value.
            weighted: Gives each edge a weight, measured from its source or else its earlier end: "distance",
                "sq_distance", "v_distance", "h_distance", "slope" or "angle" (in radians). The last four lose their
                sign with the prefix `abs_`.

        Returns:
            A `networkx.Graph`, or a `DiGraph` if it is directed. A weight is the attribute `weight`.

        Example:
            >>> from asvd_gpu import visibility_graph
            >>> visibility_graph([3, 1, 2]).to_networkx(weighted="slope")[0][1]
            {'weight': -2.0}
        """
        import networkx

        edges, weights = self._converted(directed, weighted)
        graph: Any = networkx.empty_graph(self.node_count, networkx.DiGraph if directed else networkx.Graph)
        for name, values in self._node_attributes().items():
            networkx.set_node_attributes(graph, dict(enumerate(values)), name)
        if weights is None:
            graph.add_edges_from(edges.tolist())
        else:
            graph.add_weighted_edges_from(zip(*edges.T.tolist(), weights.tolist()))
        return graph

    def to_igraph(self, *, directed: str | bool | None = None, weighted: str | None = None) -> Any:
        """The graph for igraph, which must be installed.

        Args:
            directed: "left_to_right" or True points each edge forward in time, and "top_to_bottom" to the lower value.
            weighted: Gives each edge a weight, measured from its source or else its earlier end: "distance",
                "sq_distance", "v_distance", "h_distance", "slope" or "angle" (in radians). The last four lose their
                sign with the prefix `abs_`.

        Returns:
            An `igraph.Graph`. A weight is the attribute `weight`.

        Example:
            >>> from asvd_gpu import visibility_graph
            >>> visibility_graph([3, 1, 2]).to_igraph(directed="top_to_bottom").get_edgelist()
            [(0, 1), (0, 2), (2, 1)]
        """
        import igraph

        edges, weights = self._converted(directed, weighted)
        attributes = {} if weights is None else {"weight": weights.tolist()}
        return igraph.Graph(
            n=self.node_count,
            edges=edges.tolist(),
            directed=bool(directed),
            vertex_attrs=self._node_attributes(),
            edge_attrs=attributes,
        )

    def to_scipy(self, *, directed: str | bool | None = None, weighted: str | None = None) -> Any:
        """The adjacency matrix.

        Args:
            directed: "left_to_right" or True points each edge forward in time, and "top_to_bottom" to the lower value.
            weighted: Gives each edge a weight, measured from its source or else its earlier end: "distance",
                "sq_distance", "v_distance", "h_distance", "slope" or "angle" (in radians). The last four lose their
                sign with the prefix `abs_`.

        Returns:
            A `scipy.sparse.csr_array` of the shape (nodes, nodes). It is symmetric, or if directed has a row for each
            source. An edge of weight 0 is a stored zero.

        Example:
            >>> from asvd_gpu import visibility_graph
            >>> visibility_graph([1, 3, 2]).to_scipy().toarray().tolist()
            [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
        """
        import scipy.sparse

        edges, weights = self._converted(directed, weighted)
        cells = np.ones(len(edges), np.int64) if weights is None else weights
        if not directed:
            edges = np.concatenate([edges, edges[:, ::-1]])
            cells = np.tile(cells, 2)
        return scipy.sparse.csr_array((cells, tuple(edges.T)), shape=(self.node_count,) * 2)

    def _node_attributes(self) -> dict[str, list]:
        """What the conversions give each node, by name."""
        return {}

    def _converted(self, directed: str | bool | None, weighted: str | None) -> tuple[np.ndarray, np.ndarray | None]:
        edges = pointed(self.edges, self._values, directed)
        times = np.arange(self.node_count) if self._times is None else self._times
        return edges, None if weighted is None else weights_of(edges, self._values, times, weighted)


def visibility_graph(
    series: Any, *, kind: str = "natural", times: Any = None, penetrable_limit: int = 0
) -> VisibilityGraph:
    """The visibility graph of a series: each point is a node, and points that see each other are joined.

    Args:
        series: Finite numbers, in the shape (points,).
        kind: "natural" joins two points if every point between lies strictly below the line through them, and
            "horizontal" if it lies strictly below both of them.
        times: Strictly rising numbers or dates, one for each point; by default 0, 1, 2 and so on. Weights count dates
            in seconds.
        penetrable_limit: So many points between may break that rule. Above 0, the time can grow with the square of the
            length.

    Returns:
        A `VisibilityGraph` with a node for each point.

    Raises:
        AsvdError: If the series is not finite, or the graph has more than 50 million edges.

    References:
        Lacasa et al. (2008); Luque et al. (2009) for "horizontal"; Zhou et al. (2012) for penetrability.

    Example:
        >>> from asvd_gpu import visibility_graph
        >>> visibility_graph([3, 1, 2]).edges.tolist()
        [[0, 1], [0, 2], [1, 2]]
        >>> visibility_graph([1, 2, 4], times=[0, 1, 9]).edges.tolist()
        [[0, 1], [1, 2]]
    """
    require_choice("kind", kind, ("natural", "horizontal"))
    if not isinstance(penetrable_limit, Integral) or penetrable_limit < 0:
        raise AsvdError(f"penetrable_limit must be a whole number of 0 or more, not {penetrable_limit!r}")
    values = checked_series(series)
    is_natural = kind == "natural"
    ticks, seconds = (None, None) if times is None else checked_times(times, len(values))
    heights = to_heights(values, kind)
    if penetrable_limit or (is_natural and ticks is not None):
        graph = _general_graph(heights, ticks, min(int(penetrable_limit), len(values)), is_natural)
    else:
        graph = graph_of_heights(heights, kind)
    graph._values = values.copy()
    graph._times = seconds
    return graph


def graph_of_heights(heights: np.ndarray, kind: str) -> VisibilityGraph:
    """The "natural" or "horizontal" graph of a series that is already on the integer grid."""
    return natural_graph(heights) if kind == "natural" else _build(link_horizontal, heights)


def natural_graph(heights: np.ndarray) -> VisibilityGraph:
    """The natural graph of a series that is already on the integer grid."""
    from .natural import link_natural, near_neighbours  # It loads Numba.

    return _build(link_natural, heights, near_neighbours(heights))


def _general_graph(heights: np.ndarray, ticks: np.ndarray | None, limit: int, is_natural: bool) -> VisibilityGraph:
    from .uneven import link_penetrating, link_uneven  # They load Numba at once.

    ticks = np.arange(len(heights)) if ticks is None else ticks
    if object in (heights.dtype, ticks.dtype):
        heights = heights.astype(object)
        ticks = ticks.astype(object)
    return _build(link_penetrating, heights, ticks, limit, is_natural) if limit else _build(link_uneven, heights, ticks)


def _build(link: Kernel, heights: np.ndarray, *more: Any) -> VisibilityGraph:
    count = len(heights)
    run = link.python if heights.dtype == object else link
    offsets = np.zeros(count + 1, np.uint32)
    for capacity in (16 * count, count * (count - 1) // 2):
        left = np.empty(min(capacity, MAX_EDGES), np.uint32)
        if run(heights, offsets, left, *more):
            left.resize(offsets[-1], refcheck=False)
            return VisibilityGraph(offsets, left)
    raise TooManyEdges


@kernel
def link_horizontal(y: np.ndarray, offsets: np.ndarray, left: np.ndarray) -> bool:
    """List each node's horizontal visibility neighbours to its left. Return False if `left` is too small."""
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
