"""The Audio Signal Visibility Descriptor."""

from typing import Any

import numpy as np

from ..backends.requests import GraphRequest, GraphResult
from ..dsp.envelope import RATE, floored
from ..errors import Undefined
from ..graph.community import Communities, detect
from ..graph.grid import to_heights
from ..graph.visibility import VisibilityGraph, graph_of_heights
from ..settings import Settings, settings_of
from .base import Clip, Column, Deferred, FeatureSet, GraphRecipe, Values
from .shared.envelope import graph_deviations, graph_envelope

MIN_NODES = 3


def from_envelope(series: np.ndarray, settings: Settings) -> Deferred:
    """The set's values for an envelope."""
    return Deferred([GraphRequest(_heights(series, settings), settings.graph)], _describe)


def clip_graph(clip: Clip) -> tuple[np.ndarray, VisibilityGraph, Communities]:
    """The envelope, graph and communities behind the clip's row."""
    envelope = graph_envelope(clip)
    graph = graph_of_heights(_heights(envelope, clip.settings), clip.settings.graph)
    return envelope, graph, detect(graph, clip.settings.community_options)


def graph_values(nodes: Any, edges: Any, modularity: Any, community_count: Any) -> Values:
    """The set's values, from a graph's size and its communities. Each may be a number or an array."""
    return {
        "modularity": modularity,
        "communities": community_count,
        "degree": 2 * edges / nodes,
        "density": 2 * edges / (nodes * (nodes - 1)),
        "nodes": nodes,
        "edges": edges,
    }


def _heights(series: np.ndarray, settings: Settings) -> np.ndarray:
    if len(series) < MIN_NODES:
        raise Undefined(f"the clip is too short: a graph needs {MIN_NODES} boxes of {settings.box:g} ms")
    series = floored(series)  # Version 1 saved its envelopes without the floor.
    return to_heights(series, settings.graph)


def _describe(results: list[GraphResult]) -> Values:
    (result,) = results
    assert result.communities
    return graph_values(result.node_count, result.edge_count, result.communities.modularity, result.communities.count)


def _compute(clip: Clip) -> Deferred:
    return from_envelope(graph_envelope(clip), clip.settings)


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
    settings=settings_of("asvd", "communities"),
    saved_graph=GraphRecipe(graph_envelope, from_envelope),
    rates=(RATE,),
    front_ends=(graph_deviations,),
)
