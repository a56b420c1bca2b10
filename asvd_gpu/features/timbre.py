"""MIRtoolbox's descriptors of dynamics and timbre, summarised over frames."""

import numpy as np

from ..dsp import dynamics, shape
from .base import Clip, Column, FeatureSet, Values, summarise, summary_columns
from .shared.one_clip import result_of
from .shared.short_frames import COEFFICIENTS, RATE, mfccs, mfccs_and_maxima
from .shared.timbre import timbre_series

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
    *((f"mfcc_{number}", "", f"MFCC {number}") for number in COEFFICIENTS),
)


def _compute(clip: Clip) -> Values:
    coefficients = {f"mfcc_{number}": values for number, values in zip(COEFFICIENTS, mfccs(clip).T)}
    return _finish(coefficients | result_of(timbre_series, clip))


def _finish(series: dict[str, np.ndarray]) -> Values:
    levels = series.pop("level")
    audible = {name: shape.unless_quiet(series[name], levels, share) for name, share in shape.QUIET_BELOW.items()}
    return summarise(series | audible) | {"low_energy": dynamics.low_energy(series["rms"])}


TIMBRE = FeatureSet(
    name="timbre",
    version=2,
    summary="Dynamics and spectral shape over frames of 50 ms",
    source="Lartillot and Toiviainen 2007",
    columns=(
        Column("low_energy", "0 to 1", "Share of frames quieter than the mean"),
        *(column for series in _SERIES for column in summary_columns(*series)),
    ),
    compute=_compute,
    rates=(RATE,),
    front_ends=(mfccs_and_maxima, timbre_series),
)
