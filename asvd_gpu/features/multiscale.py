"""Visibility graphs of five bands and of their sum, at several time scales."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..backends.requests import GraphRequest, GraphResult
from ..dsp.envelope import floored
from ..errors import Undefined
from ..graph.grid import to_grid
from ..settings import GRAPH_SETTINGS
from .base import Clip, Column, Deferred, FeatureSet, Values
from .shared.band_powers import BANDS, RATE, STEP_MS, multiscale_powers
from .shared.one_clip import result_of

# 10 ms resolves attacks and roughness, 40 ms notes, and 160 ms beats and phrases.
_BAND_SCALES = (10, 40)
_SERIES = (*((band, ms) for ms in _BAND_SCALES for band in (*BANDS, "full")), ("full", 160))
_PAIRS = tuple((a, b, ms) for ms in _BAND_SCALES for a, b in itertools.combinations(BANDS, 2))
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
# Under this share of the power, a band holds only rounding errors and the window's leakage.
_EMPTY_BELOW = 1e-10
_MIN_NODES = 4

Series = tuple[str, int]


def _has_communities(ms: int) -> bool:
    """Whether the graphs of this scale get communities.

    At 10 ms they would cost as much as all else here, and the set asvd has them.
    """
    return ms > STEP_MS


def _compute(clip: Clip) -> Deferred:
    return _finish(result_of(multiscale_powers, clip).astype(np.float64))


def _finish(powers: np.ndarray) -> Deferred:
    count = powers.shape[1]
    if count * STEP_MS < _MIN_NODES * _SERIES[-1][1]:
        raise Undefined("the clip is too short: its coarsest graph needs 0.7 s")
    bands = dict(zip(BANDS, powers)) | {"full": powers.sum(axis=0)}
    empty = {band for band, power in bands.items() if power.sum() <= _EMPTY_BELOW * bands["full"].sum()}
    present = [(band, ms) for band, ms in _SERIES if band not in empty]
    if not present:
        raise Undefined("there is no sound from 30 to 11,000 Hz")
    requests = []
    for band, ms in present:
        boxes = bands[band][: count - count % (ms // STEP_MS)].reshape(-1, ms // STEP_MS)
        heights = to_grid(floored(np.sqrt(np.einsum("ij->i", boxes))))
        requests += [GraphRequest(heights, _has_communities(ms), True), GraphRequest(-heights, False, False)]
    return Deferred(requests, functools.partial(_describe, present))


def _describe(present: list[Series], results: list[GraphResult]) -> Values:
    """Return the set's values from the results for each series that is present, upright and inverted in turn."""
    from ..graph.measures import edge_overlaps  # It loads Numba.

    absent = [band for band in BANDS if (band, STEP_MS) not in present]
    names = (column.name for column in MULTISCALE.columns) if absent else ()
    values: dict[str, Any] = dict.fromkeys(names, Undefined(f"these bands are empty: {', '.join(absent)}"))
    for (band, ms), upright, inverted in zip(present, results[::2], results[1::2]):
        values |= {f"{band}_{ms}ms_{name}": value for name, value in _measure(upright, inverted).items()}
    for ms in _BAND_SCALES:
        graphs = {
            band: result.graph
            for (band, scale), result in zip(present, results[::2])
            if scale == ms and band in BANDS and result.graph
        }
        overlaps = edge_overlaps(list(graphs.values()))
        values |= {
            f"{a}_{b}_{ms}ms_overlap": value for (a, b), value in zip(itertools.combinations(graphs, 2), overlaps)
        }
    return values


def _measure(upright: GraphResult, inverted: GraphResult) -> Values:
    from ..graph.measures import measure

    graph = upright.graph
    assert graph
    found = measure(graph)
    return {
        "modularity": upright.communities.modularity if upright.communities else None,
        "degree": math.log(2 * graph.edge_count / graph.node_count),
        "entropy": found.degree_entropy,
        "asymmetry": found.time_asymmetry,
        "reach": found.log_length_mean,
        "reach_std": found.log_length_std,
        "clustering": found.clustering,
        "inversion": math.log(inverted.edge_count / graph.edge_count),
    }


def _columns() -> Iterator[Column]:
    for band, ms in _SERIES:
        subject = "{}-{} Hz".format(*BANDS.get(band, (30, 11000)))
        for name, (unit, meaning) in _MEASURES.items():
            if name != "modularity" or _has_communities(ms):
                yield Column(f"{band}_{ms}ms_{name}", unit, f"{subject}, {meaning}")
    for a, b, ms in _PAIRS:
        yield Column(f"{a}_{b}_{ms}ms_overlap", "0 to 1", "Edges that the two bands share: whether they peak together")


MULTISCALE = FeatureSet(
    name="multiscale",
    version=2,
    summary="Visibility graphs of five bands at several time scales",
    source="this project, after Melo et al. 2020 and Lacasa et al. 2008",
    columns=tuple(_columns()),
    compute=_compute,
    settings=GRAPH_SETTINGS,
    rates=(RATE,),
    front_ends=(multiscale_powers,),
)
