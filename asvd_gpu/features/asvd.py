"""The Audio Signal Visibility Descriptor."""

import numpy as np

from ..backends.requests import GraphRequest, GraphResult
from ..dsp.envelope import RATE, floored
from ..errors import Undefined
from ..graph.community import Communities, detect
from ..graph.grid import to_grid
from ..graph.visibility import VisibilityGraph, natural_graph
from ..settings import GRAPH_SETTINGS
from .base import Clip, Column, Deferred, FeatureSet, SavedGraph, Values
from .shared.envelope import box_deviations, envelope


def from_envelope(series: np.ndarray) -> Deferred:
    return Deferred([GraphRequest(_heights(series))], _describe)


def _heights(series: np.ndarray) -> np.ndarray:
    if len(series) < 3:
        raise Undefined("the clip is too short: a graph needs 3 boxes of 10 ms")
    return to_grid(floored(series))  # Version 1 saved its envelopes without the floor.


def clip_graph(clip: Clip) -> tuple[np.ndarray, VisibilityGraph, Communities]:
    """The envelope, graph and communities behind the clip's row."""
    graph = natural_graph(_heights(envelope(clip)))
    return envelope(clip), graph, detect(graph, clip.settings.community_options)


def _describe(results: list[GraphResult]) -> Values:
    (result,) = results
    assert result.communities
    nodes = result.node_count
    edges = result.edge_count
    return {
        "modularity": result.communities.modularity,
        "communities": result.communities.count,
        "degree": 2 * edges / nodes,
        "density": 2 * edges / (nodes * (nodes - 1)),
        "nodes": nodes,
        "edges": edges,
    }


def _compute(clip: Clip) -> Deferred:
    return from_envelope(envelope(clip))


ASVD = FeatureSet(
    name="asvd",
    version=2,
    summary="The visibility graph of the loudness envelope",
    source="Melo et al. 2020",
    columns=(
        Column("modularity", "", "Modularity Q of the communities"),
        Column("communities", "count", "Number of communities Nc", "int"),
        Column("degree", "edges per node", "Average degree, 2m/n"),
        Column("density", "0 to 1", "Density, 2m/(n(n-1))"),
        Column("nodes", "count", "Boxes of the envelope, n", "int", descriptor=False),
        Column("edges", "count", "Edges, m", "int", descriptor=False),
    ),
    compute=_compute,
    settings=GRAPH_SETTINGS,
    saved_graph=SavedGraph(envelope, from_envelope),
    rates=(RATE,),
    front_ends=(box_deviations,),
)
