"""MIRtoolbox's descriptors of dynamics and timbre, summarised over frames."""

import collections

import numpy as np

from ..dsp import dynamics, partials, shape
from ..dsp.frames import cut, joined, spans
from ..dsp.peaks import mask_above
from ..dsp.spectrum import flux
from .base import Clip, Column, FeatureSet, Values, summarise, summary_columns
from .front_ends.short_frames import HERTZ, HOP, RANKS, RATE, SIZE, magnitudes, mfccs

_SERIES = (
    ("rms", "amplitude", "Root mean square"),
    ("zero_crossings", "per second", "Zero crossings in one direction"),
    ("centroid", "Hz", "Spectral centroid"),
    ("spread", "Hz", "Spectral spread"),
    ("skewness", "", "Spectral skewness"),
    ("kurtosis", "", "Spectral kurtosis"),
    ("flatness", "0 to 1", "Spectral flatness"),
    ("entropy", "0 to 1", "Spectral entropy"),
    ("rolloff", "Hz", "85% roll-off"),
    ("brightness", "0 to 1", "Share above 1,500 Hz"),
    ("flux", "amplitude", "Distance between successive spectra"),
    ("roughness", "amplitude²", "Sensory dissonance"),
    ("irregularity", "", "Variation between successive partials"),
    *((f"mfcc_{rank}", "", f"MFCC {rank}") for rank in RANKS),
)


def _compute(clip: Clip) -> Values:
    series = _spectral_series(clip) | {f"mfcc_{rank}": values for rank, values in zip(RANKS, mfccs(clip).T)}
    frames = (cut(samples, starts, SIZE) for samples, starts in spans(clip.blocks(RATE), SIZE, HOP))
    levels, crossings = map(
        joined, zip(*((dynamics.rms(each), dynamics.zero_crossing_rate(each, RATE)) for each in frames))
    )
    return summarise(series | {"rms": levels, "zero_crossings": crossings}) | {
        "low_energy": dynamics.low_energy(levels)
    }


def _spectral_series(clip: Clip) -> dict[str, np.ndarray]:
    dip = partials.CONTRAST * float(max(block.max() for block in magnitudes(clip)))
    parts = collections.defaultdict(list)
    previous = np.empty((0, len(HERTZ)), np.float32)
    for block in magnitudes(clip):
        dips = np.full(len(block), dip)
        is_peak = mask_above(block, dips, dips, False)
        values = shape.moments(block, HERTZ)._asdict() | {
            "level": dynamics.rms(block),
            "flatness": shape.flatness(block),
            "entropy": shape.entropy(block),
            "rolloff": shape.rolloff(block, HERTZ, 0.85),
            "brightness": shape.brightness(block, HERTZ, 1500),
            "flux": flux(np.concatenate([previous, block])),
            "roughness": partials.roughness(block, is_peak, HERTZ),
            "irregularity": partials.irregularity(block, is_peak, HERTZ),
        }
        for name, value in values.items():
            parts[name].append(value)
        previous = block[-1:]
    series = {name: joined(values) for name, values in parts.items()}
    levels = series.pop("level")
    return series | {name: shape.unless_quiet(series[name], levels, share) for name, share in shape.QUIET_BELOW.items()}


TIMBRE = FeatureSet(
    name="timbre",
    version=1,
    summary="Dynamics and spectral shape over frames of 50 ms",
    source="Lartillot and Toiviainen 2007",
    columns=(
        Column("low_energy", "0 to 1", "Share of frames quieter than the mean"),
        *(column for series in _SERIES for column in summary_columns(*series)),
    ),
    compute=_compute,
    rates=(RATE,),
)
