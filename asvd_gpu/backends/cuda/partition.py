"""From either engine's labels to each graph's communities."""

import cupy
import numpy as np

from ...dsp.arrays import Array, offsets
from ...graph.batch_measures import Graphs
from ...graph.community import Communities, CommunityOptions
from .graphs import graph_structs
from .launch import fetch, warp_per_job


def finish_communities(graphs: Graphs, labels: Array, options: CommunityOptions) -> list[Communities]:
    """Each graph's numbered communities and modularity.

    Each label is below the batch's number of nodes, and belongs to one graph. Leiden's are left connected.
    """
    count = len(graphs.node_counts)
    total = len(labels)
    edges = graph_structs(graphs), graphs.earlier, graphs.later
    if options.method == "leiden":
        parts = cupy.empty(total, dtype=np.int32)
        warp_per_job("partition.split_disconnected", count, *edges, labels, parts)
        labels = parts
    firsts = cupy.full(total, np.iinfo(np.int32).max, dtype=np.int32)
    scratch = firsts, cupy.empty(total, dtype=np.int32), cupy.zeros(total, dtype=np.int32)
    counts = cupy.zeros(count, dtype=np.int32)
    modularities = cupy.zeros(count, dtype=np.float64)
    warp_per_job(
        "partition.finish_communities", count, *edges, float(options.resolution), labels, *scratch, counts, modularities
    )
    each_graphs_labels = np.split(fetch(labels), offsets(graphs.node_counts)[1:-1])
    return list(map(Communities, each_graphs_labels, fetch(modularities).tolist(), fetch(counts).tolist()))
