"""Visibility graphs of five bands and of their sum, at several time scales."""

import functools
import itertools
import math
from collections.abc import Iterator

from ..backends.requests import MultiplexRequest, MultiplexResult
from ..graph.multiplex import Layer
from ..settings import COMMUNITY_SETTINGS
from .base import Clip, Column, Deferred, FeatureSet, Values
from .shared.band_graphs import PAIRS, SERIES, Scale, band_in_words, band_scales, has_communities, nulls_for_empty_bands
from .shared.band_powers import RATE, multiscale_powers

_MEASURES = {
    "modularity": ("", "modularity: how cleanly peaks part the series"),
    "degree": ("ln", "mean degree: how smooth its valleys are"),
    "entropy": ("nats", "entropy of the degrees: how varied its peaks are"),
    "asymmetry": ("ln", "deviation of left over right degrees: attack against decay"),
    "reach": ("ln boxes", "mean edge length: how far peaks see"),
    "reach_std": ("ln boxes", "deviation of edge length"),
    "clustering": ("0 to 1", "clustering coefficient: how convex its decays are"),
    "inversion": ("ln", "edges of the inverted series over its own: dips against peaks"),
}


def _compute(clip: Clip) -> Deferred:
    scales = band_scales(clip)
    request = MultiplexRequest(tuple(scale.multiplex for scale in scales))
    return Deferred([request], functools.partial(_describe, scales))


def _describe(scales: list[Scale], results: list[MultiplexResult]) -> Values:
    """The set's values, from the measures of the bands that are present."""
    values = nulls_for_empty_bands(scales, MULTISCALE.columns)
    for (ms, bands, multiplex), (layers, overlaps) in zip(scales, results[0].multiplexes):
        for band, layer in zip(bands, layers):
            own = _layer_values(layer, node_count=multiplex.heights.shape[1])
            values |= {f"{band}_{ms}ms_{name}": value for name, value in own.items()}
        pairs = itertools.combinations(bands[:-1], 2)
        values |= {f"{a}_{b}_{ms}ms_overlap": value for (a, b), value in zip(pairs, overlaps)}
    return values


def _layer_values(layer: Layer, node_count: int) -> Values:
    return {
        "modularity": layer.modularity,
        "degree": math.log(2 * layer.edge_count / node_count),
        "entropy": layer.measures.degree_entropy,
        "asymmetry": layer.measures.time_asymmetry,
        "reach": layer.measures.log_length_mean,
        "reach_std": layer.measures.log_length_std,
        "clustering": layer.measures.clustering,
        "inversion": math.log(layer.inverted_edge_count / layer.edge_count),
    }


def _columns() -> Iterator[Column]:
    for band, ms in SERIES:
        for name, (unit, meaning) in _MEASURES.items():
            if name != "modularity" or has_communities(ms):
                yield Column(f"{band}_{ms}ms_{name}", unit, f"{band_in_words(band)}, {meaning}")
    for a, b, ms in PAIRS:
        yield Column(f"{a}_{b}_{ms}ms_overlap", "0 to 1", "Edges that the two bands share: whether they peak together")


MULTISCALE = FeatureSet(
    name="multiscale",
    version=2,
    summary="Visibility graphs of five bands at several time scales",
    source="this project, after Melo et al. 2020 and Lacasa et al. 2008",
    columns=tuple(_columns()),
    compute=_compute,
    settings=COMMUNITY_SETTINGS,
    rates=(RATE,),
    front_ends=(multiscale_powers,),
)
