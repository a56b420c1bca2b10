"""Measures of visibility graphs beyond their communities."""

import functools
import itertools
import math

import numpy as np

from ..system.jit import kernel
from .visibility import VisibilityGraph


def degree_entropy(degrees: np.ndarray) -> float:
    """In nats."""
    shares = np.bincount(degrees) / len(degrees)
    shares = shares[shares > 0]
    return float(-shares @ np.log(shares))


def time_asymmetry(left_degrees: np.ndarray, right_degrees: np.ndarray) -> float:
    """ln of the ratio of their deviations. Sharp attacks with slow decays make it negative."""
    left, right = (float(len(each) * int(each @ each) - int(each.sum()) ** 2) for each in (left_degrees, right_degrees))
    return math.log(left / right) / 2


def log_edge_lengths(graph: VisibilityGraph) -> tuple[float, float]:
    """The mean and deviation of ln(b - a) over the edges."""
    shares = _length_counts(graph._offsets, graph._left)[1:] / graph.edge_count
    logs = _logs(len(shares))
    mean = shares @ logs
    return float(mean), math.sqrt(shares @ (logs - mean) ** 2)


def clustering(graph: VisibilityGraph, degrees: np.ndarray) -> float:
    """The mean over a natural graph's nodes of the share of their neighbours' pairs that are joined."""
    return float(2 * np.mean(_triangles(graph._offsets, graph._left) / np.maximum(degrees * (degrees - 1), 1)))


def edge_overlaps(graphs: list[VisibilityGraph]) -> list[float]:
    """The Jaccard index of the edges of each pair of a few graphs on the same nodes, in `combinations` order."""
    firsts = np.cumsum([0, *(graph.edge_count for graph in graphs[:-1])]).astype(np.uint32)
    offsets = np.stack([graph._offsets + first for graph, first in zip(graphs, firsts)], axis=1)
    counts = _membership_counts(offsets, np.concatenate([graph._left for graph in graphs]))
    holds = (np.arange(len(counts))[:, None] >> np.arange(len(graphs))) & 1
    shared = (holds.T * counts) @ holds
    return [
        float(shared[a, b] / (graphs[a].edge_count + graphs[b].edge_count - shared[a, b]))
        for a, b in itertools.combinations(range(len(graphs)), 2)
    ]


@functools.lru_cache(4)
def _logs(count: int) -> np.ndarray:
    return np.log(np.arange(1, count + 1))


@kernel
def _length_counts(offsets: np.ndarray, left: np.ndarray) -> np.ndarray:
    counts = np.zeros(len(offsets) - 1, np.uint32)
    for node, other in zip(_later_nodes(offsets), left):
        counts[np.uint64(node - other)] += 1
    return counts


@kernel
def _later_nodes(offsets: np.ndarray) -> np.ndarray:
    """Each edge's later node. Running over edges spares a mispredicted loop exit at every node."""
    nodes = np.zeros(offsets[-1], np.uint32)
    for node in range(1, len(offsets) - 1):
        nodes[offsets[node]] = node
    latest = np.uint32(0)
    for edge in range(len(nodes)):
        latest = max(latest, nodes[edge])
        nodes[edge] = latest
    return nodes


@kernel
def _triangles(offsets: np.ndarray, left: np.ndarray) -> np.ndarray:
    """How many triangles each node is in, in O(m log d).

    If b sees a and then c, the points left of a that both see are c and all after it in a's list.
    """
    count, one = len(offsets) - 1, np.uint64(1)
    triangles = np.zeros(count, np.int64)
    shared_from = np.zeros(len(left), np.uint32)
    for b in range(1, count):
        edge, last = np.uint64(offsets[b]), np.uint64(offsets[b + 1]) - one
        while edge != last:
            a, c = left[edge], left[edge + one]
            low, end = np.uint64(offsets[a]), np.uint64(offsets[a + one])
            high = end - one
            while left[low] != c:
                middle = (low + high + one) >> one
                is_past = left[middle] < c
                high = middle - one if is_past else high
                low = low if is_past else middle
            shared_from[low] += 1
            triangles[a] += np.int64(end - low)
            triangles[b] += np.int64(end - low)
            edge += one
    sharing, previous = np.int64(0), np.uint32(0)
    for a, c, joining in zip(_later_nodes(offsets), left, shared_from):
        sharing = np.int64(joining) + (sharing if a == previous else np.int64(0))
        triangles[c] += sharing
        previous = a
    return triangles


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
