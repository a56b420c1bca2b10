"""MIRtoolbox's operators (Lartillot and Toiviainen 2007), and the other descriptors' intermediates.

Every operator takes a path, a folder, samples with their rate, or an earlier result, and does only the
steps that are missing. `frame=True` cuts frames of the operator's usual length at the right place in its
chain; `frame=0.1` sets the length in seconds, and `frame=(0.1, 0.25)` also the hop, as a share of it.
In a shape such as ([channels,] [frames,] bands), an axis in brackets is there only if the source or `frame` brings it.
A folder, a list of files or `Results` give `Results`.

>>> import numpy as np
>>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
>>> round(float(pitch(tone, 22050)))
440
"""

from .curves import centroid, entropy, flatness, histogram, kurtosis, peaks, skewness, spread
from .events import attack_slope, attack_time, event_density
from .everything import features
from .extending import feature_set
from .operator import operator
from .recurrence import delay_embedding, recurrence_histogram, recurrence_plot
from .result import Axis, Result, Results
from .rhythm import beats, dfa, fluctuation, onset_curve, onsets, periodicity_histogram, pulse_clarity, tempo
from .signals import audio, envelope, filterbank, frames, save, sum_channels
from .spectra import autocorrelation, cepstrum, product, spectrum
from .structure import novelty, segment, segment_similarity, similarity_matrix
from .timbre import brightness, flux, irregularity, low_energy, mfcc, pitch, rms, rolloff, roughness, zero_crossings
from .tonal import chromagram, hcdf, key, key_clarity, key_som, key_strength, mode, tonal_centroid

__all__ = [
    "Axis",
    "Result",
    "Results",
    "attack_slope",
    "attack_time",
    "audio",
    "autocorrelation",
    "beats",
    "brightness",
    "centroid",
    "cepstrum",
    "chromagram",
    "delay_embedding",
    "dfa",
    "entropy",
    "envelope",
    "event_density",
    "feature_set",
    "features",
    "filterbank",
    "flatness",
    "fluctuation",
    "flux",
    "frames",
    "hcdf",
    "histogram",
    "irregularity",
    "key",
    "key_clarity",
    "key_som",
    "key_strength",
    "kurtosis",
    "low_energy",
    "mfcc",
    "mode",
    "novelty",
    "onset_curve",
    "onsets",
    "operator",
    "peaks",
    "periodicity_histogram",
    "pitch",
    "product",
    "pulse_clarity",
    "recurrence_histogram",
    "recurrence_plot",
    "rms",
    "rolloff",
    "roughness",
    "save",
    "segment",
    "segment_similarity",
    "similarity_matrix",
    "skewness",
    "spectrum",
    "spread",
    "sum_channels",
    "tempo",
    "tonal_centroid",
    "zero_crossings",
]
