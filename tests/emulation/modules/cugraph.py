"""A stand-in for cuGraph that moves vertices as it does: all at once, in sweeps that the whole graph shares.

A sweep finds each vertex's best community, and moves those that go to a higher number; the next, to a lower one.
A level ends at the first sweep that does not raise Q by the threshold. Leiden's refinement is only sketched, but
has cuGraph's floor on the absolute gain.
"""

import itertools

import cudf
import cupy
import numpy as np
from scipy import sparse

calls = []
_LEAST_REFINING_GAIN = 1e-6


class Graph:
    def __init__(self, directed=False):
        assert not directed

    def from_cudf_edgelist(self, input_df, source, destination, weight):
        sources, targets, weights = (input_df[name].to_cupy().get() for name in (source, destination, weight))
        assert sources.dtype == targets.dtype == np.int32 and weights.dtype == np.float64 and len(weights)
        if len(weights) > cupy.setting("MOST_EDGES", 1 << 40):
            raise RuntimeError(
                "non-success value returned from cugraph_graph_create_sg(): std::bad_alloc: out_of_memory"
            )
        if cupy.setting("WEIGHTS", "") == "dropped":
            weights = np.ones(len(weights))
        size = max(sources.max(), targets.max()) + 1
        one_way = sparse.csr_array((weights, (sources, targets)), (size, size))
        self.matrix = one_way + one_way.T


def louvain(G, resolution, threshold):
    matrix, members, best = G.matrix, np.arange(G.matrix.shape[0]), -1
    while True:
        labels, quality = _sweep_level(matrix, np.arange(matrix.shape[0]), resolution, threshold)
        if quality <= best:
            return _result(members, best)
        matrix, labels = _contract(matrix, labels)
        members, best = labels[members], quality


def leiden(G, resolution, random_state):
    matrix, random = G.matrix, np.random.default_rng(random_state)
    members = labels = np.arange(matrix.shape[0])
    while True:
        labels, quality = _sweep_level(matrix, labels, resolution, 1e-4 / len(members))
        smaller, parts = _contract(matrix, _refine(matrix, labels, resolution, random))
        if smaller.shape == matrix.shape:
            return _result(labels[members], quality)
        inherited = np.empty(smaller.shape[0], int)
        inherited[parts] = labels
        matrix, members, labels = smaller, parts[members], np.unique(inherited, return_inverse=True)[1]


def _sweep_level(matrix, labels, resolution, threshold):
    quality, goes_up = _modularity(matrix, labels, resolution), True
    while True:
        best, gains = _best_moves(matrix, labels, resolution)
        wants = 2 * gains / matrix.sum() > max(threshold / len(labels), 1e-15)
        goes_up ^= not (wants & ((best > labels) == goes_up)).any()
        moved = np.where(wants & ((best > labels) == goes_up), best, labels)
        if (new_quality := _modularity(matrix, moved, resolution)) <= quality + threshold:
            return labels, quality
        labels, quality, goes_up = moved, new_quality, not goes_up


def _refine(matrix, labels, resolution, random):
    """In each round, a random half of the lone vertices may join a part of their community that stands still."""
    edges, parts = matrix.tocoo(), np.arange(len(labels))
    for turn in itertools.count():
        may_move = (np.bincount(parts, minlength=len(parts))[parts] == 1) & (random.random(len(parts)) < 0.5)
        allowed = (labels[edges.row] == labels[edges.col]) & may_move[edges.row] & ~may_move[edges.col]
        best, gains = _best_moves(matrix, parts, resolution, allowed)
        if turn > 20 and not (gains > _LEAST_REFINING_GAIN).any():
            return parts
        parts = np.where(gains > _LEAST_REFINING_GAIN, best, parts)


def _best_moves(matrix, labels, resolution, allowed=True):
    """For each vertex, the lowest of the communities that gain most, and the gain in units of weight."""
    edges, size, strengths = matrix.tocoo(), len(labels), matrix.sum(axis=1)
    used = (edges.row != edges.col) & allowed
    links = sparse.csr_array((edges.data[used], (edges.row[used], labels[edges.col[used]])), (size, size)).tocoo()
    vertex, target, totals = links.row, links.col, np.bincount(labels, strengths, size)
    is_home = target == labels[vertex]
    crowding = strengths[vertex] * (totals[target] - totals[labels[vertex]] + strengths[vertex]) / strengths.sum()
    gains = links.data - np.bincount(vertex, links.data * is_home, size)[vertex] - resolution * crowding
    gains[is_home] = 0
    best, best_gains = np.full(size, size), np.zeros(size)
    np.maximum.at(best_gains, vertex, gains)
    is_best = gains == best_gains[vertex]
    np.minimum.at(best, vertex[is_best], target[is_best])
    return best, best_gains


def _modularity(matrix, labels, resolution):
    edges, totals = matrix.tocoo(), np.bincount(labels, matrix.sum(axis=1))
    inside = edges.data[labels[edges.row] == labels[edges.col]].sum()
    return inside / totals.sum() - resolution * np.square(totals / totals.sum()).sum()


def _contract(matrix, labels):
    edges, (names, labels) = matrix.tocoo(), np.unique(labels, return_inverse=True)
    return sparse.csr_array((edges.data, (labels[edges.row], labels[edges.col])), (len(names),) * 2), labels


def _result(labels, quality):
    """Like cuGraph's, the rows come in no order."""
    calls.append(len(labels))
    vertices = np.random.default_rng(0).permutation(len(labels)).astype(np.int32)
    partitions = labels.astype(np.int32)[vertices]
    return cudf.DataFrame({"vertex": cupy.asarray(vertices), "partition": cupy.asarray(partitions)}), quality
