"""Communities of a visibility graph."""

from dataclasses import dataclass, field
from fractions import Fraction
from numbers import Integral, Real

import numpy as np

from ..errors import AsvdError, require_choice
from . import louvain
from .visibility import VisibilityGraph

METHODS = ("louvain", "leiden")
# With MAX_EDGES, this keeps every gain within int64.
MAX_RESOLUTION = 1000


@dataclass(frozen=True, eq=False)
class Communities:
    """The communities of a graph.

    `labels[i]` is node i's community, numbered from 0 in order of first appearance. `modularity` is taken at the
    resolution that was asked for; a graph without edges has None.
    """

    labels: np.ndarray = field(repr=False)
    modularity: float | None
    count: int


@dataclass(frozen=True)
class CommunityOptions:
    """The checked options of community detection."""

    method: str = "louvain"
    resolution: float = 1.0
    seed: int | None = None

    def __post_init__(self) -> None:
        require_choice("community method", self.method, METHODS)
        if not (isinstance(self.resolution, Real) and 0 < self.resolution <= MAX_RESOLUTION):
            raise AsvdError(f"resolution must be above 0 and at most {MAX_RESOLUTION}, not {self.resolution!r}")
        if self.seed is not None and not (isinstance(self.seed, Integral) and self.seed >= 0):
            raise AsvdError(f"seed must be a whole number of 0 or more, not {self.seed!r}")


def communities(
    graph: VisibilityGraph, *, method: str = "louvain", resolution: float = 1.0, seed: int | None = None
) -> Communities:
    """The groups of nodes that are joined more densely than chance would have it.

    They maximise the modularity Q, the sum over communities of `L / m - resolution * (D / 2m) ** 2`. L is a community's
    number of edges, D the sum of its degrees, and m the graph's number of edges. The same arguments always give the
    same result.

    Args:
        graph: The result of `visibility_graph`.
        method: "louvain", or "leiden", which leaves every community connected.
        resolution: Above 1 gives more and smaller communities, and below 1 fewer. It is at most 1,000.
        seed: Visit the nodes in an order shuffled by this seed, instead of in time order, as Gephi's "randomize" does.

    Returns:
        `Communities`, with `labels` in the shape (nodes,), their `count`, and the `modularity`.

    References:
        Blondel et al. (2008) for Louvain; Traag et al. (2019) for Leiden.

    Example:
        >>> from asvd_gpu import communities, visibility_graph
        >>> communities(visibility_graph(range(12))).count
        3
    """
    if not isinstance(graph, VisibilityGraph):
        raise TypeError(f"expected the result of visibility_graph(), not {type(graph).__name__}")
    return detect(graph, CommunityOptions(method, resolution, seed))


def detect(graph: VisibilityGraph, options: CommunityOptions) -> Communities:
    """Find a graph's communities with Louvain or Leiden, merging level by level until no node moves."""
    if not graph.edge_count:
        return Communities(np.arange(graph.node_count), None, graph.node_count)
    leiden = options.method == "leiden"
    prices = gain_prices(graph.edge_count, options.resolution)
    shuffler = None if options.seed is None else np.random.default_rng(options.seed)
    level = _first_level(graph)
    size = graph.node_count
    identity = np.arange(size, dtype=np.uint32)
    labels = identity.copy()
    merges = []
    while True:
        order = identity[:size] if shuffler is None else shuffler.permutation(identity[:size])
        louvain.move_nodes(*level, labels, order, *prices)
        parts = louvain.refine(*level, labels, order, *prices) if leiden else labels
        part_count = louvain.renumber(parts)
        if part_count == size:
            break
        merges.append(parts)
        level = louvain.aggregate(*level, parts, part_count)
        size = part_count
        inherited = identity[:size].copy()
        if leiden:
            louvain.renumber(labels)
            inherited[parts] = labels
        labels = inherited
    if leiden:
        labels = louvain.connected_parts(*level[:2], labels)
    return _finish(level, labels, merges, options.resolution)


def _first_level(graph: VisibilityGraph) -> tuple:
    offsets, neighbours, strengths = louvain.symmetrise(graph._offsets, graph._left)
    return offsets, neighbours, None, strengths


def _finish(level: tuple, labels: np.ndarray, merges: list[np.ndarray], resolution: float) -> Communities:
    count = louvain.renumber(labels)
    quality = louvain.modularity(*level, labels, float(resolution))
    for parts in reversed(merges):
        labels = labels.take(parts)
    return Communities(labels.astype(np.int64), quality, count)


def gain_prices(edge_count: int, resolution: float) -> tuple[int, int]:
    """The resolution as the closest fraction whose gains fit int64."""
    if resolution == 1:
        return 2 * edge_count, 1
    max_denominator = int(2**62 / (2 * edge_count) ** 2 / max(resolution, 1))
    ratio = Fraction(float(resolution)).limit_denominator(max(1, min(max_denominator, 10**9)))
    return 2 * edge_count * ratio.denominator, ratio.numerator
