"""The measures of `measures` for many graphs at once, as array code for a GPU."""

import math
from typing import NamedTuple

import numpy as np

from ..dsp.arrays import Array, beside, offsets
from .measures import Measures

_FIXED_POINT = 2.0**30
_NODE_STEP = 1 << 32


class Graphs(NamedTuple):
    """Visibility graphs, with nodes numbered through the batch. The counts are the host's.

    The edges are sorted by their `later` node, nearest first. `offsets` has where each such node's edges start.
    """

    node_counts: np.ndarray
    edge_counts: np.ndarray
    offsets: Array
    earlier: Array
    later: Array

    def first(self, count: int) -> "Graphs":
        """The first `count` graphs."""
        node_counts = self.node_counts[:count]
        edge_counts = self.edge_counts[:count]
        edges = slice(int(edge_counts.sum()))
        offsets = self.offsets[: int(node_counts.sum()) + 1]
        return Graphs(node_counts, edge_counts, offsets, self.earlier[edges], self.later[edges])


def measure_sums(graphs: Graphs) -> Array:
    """The sums from which `finish_measures` makes each graph's measures, in the shape (graphs, 6).

    They mean something only for natural graphs.
    """
    owners = _graph_of_node(graphs)
    left = graphs.offsets[1:] - graphs.offsets[:-1]
    right = _counts(graphs.earlier, 1, len(left))
    degrees = left + right
    first_nodes = beside(left, offsets(graphs.node_counts))[owners]
    shares = _counts(first_nodes + degrees, 1, len(left)) / beside(left, graphs.node_counts)[owners]
    entropies = -shares * np.log(np.where(shares > 0, shares, 1))
    clustering = 2 * _triangles(graphs) / np.maximum(degrees * (degrees - 1), 1)
    logs = np.log((graphs.later - graphs.earlier).astype(np.float64))
    of_nodes = left * left, right * right, _fixed(entropies), _fixed(clustering)
    sums = [_sums(values, graphs.node_counts) for values in of_nodes]
    sums += [_sums(_fixed(values), graphs.edge_counts) for values in (logs, logs * logs)]
    return np.stack(sums, axis=1)


def finish_measures(sums: list[int], node_count: int, edge_count: int) -> Measures:
    """One graph's measures, from its row of `measure_sums`."""
    left_spread, right_spread = (node_count * squares - edge_count**2 for squares in sums[:2])
    entropy, clustering, logs, log_squares = (each / _FIXED_POINT for each in sums[2:])
    log_mean = logs / edge_count
    log_std = math.sqrt(max(log_squares / edge_count - log_mean**2, 0))
    return Measures(entropy, math.log(left_spread / right_spread) / 2, log_mean, log_std, clustering / node_count)


def shared_edge_counts(graphs: Graphs, reach: int) -> Array:
    """How many of its edges each graph shares with each of the next `reach`, in the shape (graphs, reach).

    A count means something only if the graphs from the one to the other have equally many nodes.
    """
    keys = _keys(graphs.earlier, graphs.later)
    steps = beside(keys, graphs.node_counts * _NODE_STEP)[_graph_of_node(graphs)[graphs.later]]
    counts = []
    for distance in range(1, reach + 1):
        wanted = keys + distance * steps
        counts.append(_sums(keys[_find(keys, wanted)] == wanted, graphs.edge_counts))
    return np.stack(counts, axis=1)


def _triangles(graphs: Graphs) -> Array:
    """How many triangles each node is in.

    If b sees a and then c, the points left of a that both see are c and all after it in a's list.
    """
    _, _, starts, earlier, later = graphs
    node_count = len(starts) - 1
    b, a, c = later[:-1], earlier[:-1], earlier[1:]
    has_next = later[1:] == b
    from_c = _find(_keys(earlier, later), _keys(c, a))
    shared = (starts[a + 1] - from_c) * has_next
    # Each edge of a's list is in one more triangle than the edge before it for each c that it leads to.
    running = np.concatenate([np.zeros(1, np.int64, like=starts), _counts(from_c, has_next, len(earlier)).cumsum()])
    as_earliest = running[1:] - running[starts[later]]
    return _counts(a, shared, node_count) + _counts(b, shared, node_count) + _counts(earlier, as_earliest, node_count)


def _keys(earlier: Array, later: Array) -> Array:
    """A number for each edge, which rises in the edges' order."""
    return later.astype(np.int64) * _NODE_STEP + (later - earlier)


def _find(keys: Array, wanted: Array) -> Array:
    """The index of each wanted key, or of another if it is absent."""
    return np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)


def _graph_of_node(graphs: Graphs) -> Array:
    nodes = np.arange(len(graphs.offsets) - 1, like=graphs.offsets)
    return np.searchsorted(beside(nodes, offsets(graphs.node_counts)[1:]), nodes, "right")


def _counts(indices: Array, weights: Array | int, size: int) -> Array:
    counts = np.zeros(size, np.int64, like=indices)
    np.add.at(counts, indices, weights if isinstance(weights, int) else weights.astype(np.int64))
    return counts


def _fixed(values: Array) -> Array:
    """The values in fixed point. Their sums are then exact, and so depend on no other graph of the batch."""
    return np.rint(values * _FIXED_POINT).astype(np.int64)


def _sums(values: Array, counts: np.ndarray) -> Array:
    """The sum of each run of integers. The running sum may wrap around, which its differences undo."""
    ends = values.astype(np.uint64).cumsum()[offsets(counts)[1:] - 1]
    return ends - np.concatenate([np.zeros(1, np.uint64, like=ends), ends[:-1]])
