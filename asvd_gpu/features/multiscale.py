"""Visibility graphs of five bands and of their sum, at several time scales."""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..backends.requests import MultiplexRequest, MultiplexResult
from ..dsp.envelope import floored
from ..errors import Undefined
from ..graph.grid import to_grid
from ..graph.multiplex import Layer, Multiplex
from ..settings import COMMUNITY_SETTINGS
from .base import Clip, Column, Deferred, FeatureSet, Values
from .shared.band_powers import BANDS, RATE, STEP_MS, multiscale_powers
from .shared.one_clip import result_of

# 10 ms resolves attacks and roughness, 40 ms notes, and 160 ms beats and phrases.
_BAND_SCALES = (10, 40)
_SCALES = (*_BAND_SCALES, 160)
_SERIES = (*((band, ms) for ms in _BAND_SCALES for band in (*BANDS, "full")), ("full", _SCALES[-1]))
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


def _has_communities(ms: int) -> bool:
    """Whether the graphs of this scale get communities.

    At 10 ms they would cost as much as all else here, and the set asvd has them.
    """
    return ms > STEP_MS


def _compute(clip: Clip) -> Deferred:
    return _finish(result_of(multiscale_powers, clip).astype(np.float64))


def _finish(powers: np.ndarray) -> Deferred:
    count = powers.shape[1]
    if count * STEP_MS < _MIN_NODES * _SCALES[-1]:
        raise Undefined("the clip is too short: its coarsest graph needs 0.7 s")
    bands = dict(zip(BANDS, powers)) | {"full": powers.sum(axis=0)}
    empty = {band for band, power in bands.items() if power.sum() <= _EMPTY_BELOW * bands["full"].sum()}
    present = [band for band in bands if band not in empty]
    if not present:
        raise Undefined("there is no sound from 30 to 11,000 Hz")
    multiplexes = []
    for ms in _SCALES:
        heights = np.array([_heights(bands[band], ms) for band in _bands_at(ms, present)])
        multiplexes.append(Multiplex(heights, len(heights) - 1, _has_communities(ms)))  # The sum is not compared.
    return Deferred([MultiplexRequest(tuple(multiplexes))], functools.partial(_describe, present, count))


def _bands_at(ms: int, present: list[str]) -> list[str]:
    return present if ms in _BAND_SCALES else ["full"]


def _heights(powers: np.ndarray, ms: int) -> np.ndarray:
    """A band's amplitude in boxes of so many milliseconds, on the integer grid."""
    step = ms // STEP_MS
    boxes = powers[: len(powers) - len(powers) % step].reshape(-1, step)
    return to_grid(floored(np.sqrt(np.einsum("ij->i", boxes))))


def _describe(present: list[str], frame_count: int, results: list[MultiplexResult]) -> Values:
    """The set's values, from the measures of the bands that are present."""
    absent = [band for band in BANDS if band not in present]
    names = (column.name for column in MULTISCALE.columns) if absent else ()
    values: dict[str, Any] = dict.fromkeys(names, Undefined(f"these bands are empty: {', '.join(absent)}"))
    for ms, (layers, overlaps) in zip(_SCALES, results[0].multiplexes):
        bands = _bands_at(ms, present)
        for band, layer in zip(bands, layers):
            own = _layer_values(layer, frame_count // (ms // STEP_MS))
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
    settings=COMMUNITY_SETTINGS,
    rates=(RATE,),
    front_ends=(multiscale_powers,),
)
