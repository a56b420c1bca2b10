"""Our own Louvain and Leiden for a batch of graphs, with the CPU's labels."""

import itertools

import cupy
import numpy as np

from ...dsp.arrays import Array, offsets
from ...graph.batch_measures import Graphs
from ...graph.community import CommunityOptions, gain_prices
from .graphs import graph_structs
from .launch import fetch, structs, warp_per_job

LIMITS = 40_000, 2_000_000
"""Of nodes and edges. A batch waits for its largest graph, which has only one warp."""
# The rows of working memory, as in the kernel.
_NODE_ROWS = 12
_EDGE_ROWS = 8
_LEVELS_AT_ONCE = 10


def find_labels(graphs: Graphs, options: CommunityOptions) -> Array:
    """Each node's community, as `finish_communities` takes it."""
    count = len(graphs.node_counts)
    firsts = offsets(graphs.node_counts)
    table = graph_structs(graphs)
    total = int(firsts[-1])
    scratch = (
        cupy.empty(_NODE_ROWS * (total + count), dtype=np.int32),
        cupy.empty(_EDGE_ROWS * len(graphs.earlier), dtype=np.int32),
    )
    leads = cupy.empty(total, dtype=np.int64)
    members = cupy.empty(total, dtype=np.int32)
    warp_per_job("louvain.first_level", count, table, graphs.offsets, graphs.earlier, *scratch, members)

    prices = structs(*zip(*(gain_prices(edges, options.resolution) for edges in graphs.edge_counts.tolist())))
    orders = np.concatenate([np.arange(size, dtype=np.int32) for size in graphs.node_counts])
    shufflers = [] if options.seed is None else [np.random.default_rng(options.seed) for _ in range(count)]
    sizes = graphs.node_counts.astype(np.int32)
    device_sizes = cupy.asarray(sizes)
    is_leiden = int(options.method == "leiden")
    for depth in itertools.count():
        for shuffler, first, size in zip(shufflers, firsts, sizes):
            orders[first : first + size] = shuffler.permutation(size)
        if shufflers or not depth:
            device_orders = cupy.asarray(orders)
        level = device_sizes, device_orders, depth, is_leiden
        device_sizes = cupy.zeros(count, dtype=np.int32)
        warp_per_job("louvain.next_level", count, table, prices, *level, *scratch, leads, members, device_sizes)
        # A level costs a finished graph nothing. So the host asks only now and then, unless it has to shuffle.
        if (shufflers or (depth + 1) % _LEVELS_AT_ONCE == 0) and not (sizes := fetch(device_sizes)).any():
            break
    return members
