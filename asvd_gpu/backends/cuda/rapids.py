"""Communities from cuGraph."""

import cupy

from ...graph.community import Communities, CommunityOptions
from .union import Batch, build_union, split_union


def cugraph_communities(batch: Batch, options: CommunityOptions) -> list[Communities]:
    import cudf
    import cugraph

    seed = options.seed or 0
    union = build_union(cupy, batch, seed)
    edges = cudf.DataFrame({"src": union.sources, "dst": union.targets, "weight": union.weights})
    graph = cugraph.Graph(directed=False)
    graph.from_cudf_edgelist(edges, source="src", destination="dst", weight="weight")
    count = len(batch.node_counts)
    if options.method == "leiden":
        parts, _ = cugraph.leiden(graph, resolution=options.resolution * count, random_state=seed)
    else:
        parts, _ = cugraph.louvain(graph, resolution=options.resolution * count, threshold=1e-7 / count)
    cupy.cuda.runtime.deviceSynchronize()
    vertices, partitions = parts["vertex"].to_cupy(), parts["partition"].to_cupy()
    return split_union(cupy, batch, union, vertices, partitions, options.resolution)
