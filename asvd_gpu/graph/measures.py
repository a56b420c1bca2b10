"""Measures of visibility graphs beyond their communities."""

import functools
import itertools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy import uint64 as index  # Unsigned indices spare Numba its checks for negative ones.

from ..system.jit import inline_kernel, kernel
from ..system.simd import ones
from .visibility import VisibilityGraph

_NEAR = 64  # A node's neighbours up to this distance are also kept as the bits of one word.


class Measures(NamedTuple):
    """The measures of a natural visibility graph that the set multiscale uses."""

    degree_entropy: float
    """In nats."""
    time_asymmetry: float
    """ln of the left degrees' deviation over the right ones'. Sharp attacks with slow decays make it negative."""
    log_length_mean: float
    log_length_std: float
    """Of ln(b - a) over the edges."""
    clustering: float
    """The mean over the nodes of the share of their neighbours' pairs that are joined."""


def measure(graph: VisibilityGraph) -> Measures:
    """The measures of a natural graph with at least one edge."""
    offsets = graph._offsets
    left = graph._left
    count = graph.node_count
    later, shared_from = np.zeros((2, graph.edge_count), np.uint32)
    right_degrees, triangles, degree_counts = np.zeros((3, count), np.int64)
    near = np.zeros(count, np.uint64)
    log_mean, log_square = _scan_edges(offsets, left, _logs(count), later, right_degrees, near)
    _count_triangles(offsets, left, later, near, shared_from, triangles)
    entropy, left_squares, right_squares, clustering = _scan_nodes(offsets, right_degrees, triangles, degree_counts)
    left_spread, right_spread = (count * each - graph.edge_count**2 for each in (left_squares, right_squares))
    log_std = math.sqrt(max(log_square - log_mean**2, 0))
    return Measures(entropy, math.log(left_spread / right_spread) / 2, log_mean, log_std, clustering)


def edge_overlaps(graphs: list[VisibilityGraph]) -> list[float]:
    """The Jaccard index of the edges of each pair of a few graphs on the same nodes, in `combinations` order."""
    firsts = np.cumsum([0, *(graph.edge_count for graph in graphs[:-1])]).astype(np.uint32)
    offsets = np.stack([graph._offsets + first for graph, first in zip(graphs, firsts)], axis=1)
    counts = _membership_counts(offsets, np.concatenate([graph._left for graph in graphs]))
    pairs, holds = _subsets(len(graphs))
    shared = (holds @ counts).tolist()
    return [both / (graphs[a].edge_count + graphs[b].edge_count - both) for (a, b), both in zip(pairs, shared)]


@functools.cache
def _subsets(count: int) -> tuple[list[tuple[int, int]], np.ndarray]:
    """The pairs of `count` graphs, and for each pair which subsets hold both."""
    pairs = list(itertools.combinations(range(count), 2))
    subsets = np.arange(1 << count)
    return pairs, np.array([subsets >> a & subsets >> b & 1 for a, b in pairs], np.int64).reshape(-1, len(subsets))


@functools.lru_cache(4)
def _logs(count: int) -> np.ndarray:
    return np.log(np.arange(1, count + 1))


@inline_kernel
def _scan_edges(
    offsets: np.ndarray,
    left: np.ndarray,
    logs: np.ndarray,
    later: np.ndarray,
    right_degrees: np.ndarray,
    near: np.ndarray,
) -> tuple[float, float]:
    """Fills the last three, which start as zeros. Returns the mean of ln(length), and that of its square.

    With each edge's `later` node, loops can run over edges, which spares a mispredicted exit at every node.
    """
    for node in range(1, len(offsets) - 1):
        later[offsets[node]] = node
    b, total, squares = index(0), 0.0, 0.0
    for edge in range(len(left)):
        b = index(later[edge]) if later[edge] > b else b
        later[edge] = b
        gap = b - left[edge] - index(1)
        right_degrees[left[edge]] += 1
        near[b] |= index(gap < _NEAR) << (gap & index(_NEAR - 1))
        total += logs[gap]
        squares += logs[gap] * logs[gap]
    return total / len(left), squares / len(left)


@inline_kernel
def _count_triangles(
    offsets: np.ndarray,
    left: np.ndarray,
    later: np.ndarray,
    near: np.ndarray,
    shared_from: np.ndarray,
    triangles: np.ndarray,
) -> None:
    """How many triangles each node is in, in O(m log d). The last two start as zeros.

    If b sees a and then c, the points left of a that both see are c and all after it in a's list.
    """
    one = index(1)
    for edge in range(len(left) - 1):
        b, a, c = later[edge], left[edge], left[edge + 1]
        has_next = index(later[edge + 1] == b)
        gap = (a - c - one) * has_next
        low, end = index(offsets[a]), index(offsets[a + one])
        if gap < _NEAR:
            low += ones(near[a] & ((one << gap) - one))
        else:
            low += ones(near[a])
            high = end - one
            while left[low] != c:
                middle = (low + high + one) >> one
                is_past = left[middle] < c
                high = middle - one if is_past else high
                low = low if is_past else middle
        shared_from[low] += has_next
        triangles[a] += np.int64((end - low) * has_next)
        triangles[b] += np.int64((end - low) * has_next)
    sharing = 0
    for edge in range(len(left)):
        sharing = shared_from[edge] + sharing * (later[edge] == later[edge - 1])
        triangles[left[edge]] += sharing


@inline_kernel
def _scan_nodes(
    offsets: np.ndarray, right_degrees: np.ndarray, triangles: np.ndarray, degree_counts: np.ndarray
) -> tuple[float, Any, Any, float]:
    """The degrees' entropy, the sums of the squared left and right degrees, and the mean clustering coefficient."""
    count, clustering, entropy = len(triangles), 0.0, 0.0
    left_squares = right_squares = np.int64(0)
    for node in range(count):
        left, right = np.int64(offsets[node + 1] - offsets[node]), right_degrees[node]
        degree = left + right
        left_squares += left * left
        right_squares += right * right
        degree_counts[index(degree)] += 1
        clustering += 2 * triangles[node] / (degree * (degree - 1) + (degree < 2))
    for nodes in degree_counts:
        if nodes:
            entropy -= nodes / count * np.log(nodes / count)
    return entropy, left_squares, right_squares, clustering / count


@kernel
def _membership_counts(offsets: np.ndarray, left: np.ndarray) -> np.ndarray:
    """How many edges lie in exactly each subset of the graphs, whose bits index the result."""
    count, one = offsets.shape[1], np.uint64(1)
    counts = np.zeros(1 << count, np.int64)
    subsets = np.zeros(len(offsets), np.uint8)
    touched = np.empty(len(offsets), np.uint32)
    for node in range(1, len(offsets) - 1):
        found = np.uint64(0)
        for graph in range(count):
            edge, end = np.uint64(offsets[node, graph]), np.uint64(offsets[node + 1, graph])
            while edge != end:
                other = left[edge]
                touched[found] = other
                found += np.uint64(subsets[other] == 0)
                subsets[other] |= 1 << graph
                edge += one
        while found:
            found -= one
            counts[subsets[touched[found]]] += 1
            subsets[touched[found]] = 0
    return counts
