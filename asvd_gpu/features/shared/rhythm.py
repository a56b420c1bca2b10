"""The curves from which the set rhythm takes its tempo, pulse clarity and fluctuation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...dsp import pulse
from ...dsp.autocorrelation import tempo_resonance
from ...dsp.frames import frame_starts, sections
from ...dsp.operations import Operations
from ..base import Clip
from .short_frames import RATE

USUAL_TEMPI = pulse.SLOWEST, pulse.FASTEST
ONSET_RATE = RATE / pulse.ENVELOPE_STEP
_SECTION_SECONDS = 30
_GAMMATONES = 10
_NEGLIGIBLE = 1e-10  # Of a curve's peak. Frames of less are the filters' decay into digital silence.


class Periodicity(NamedTuple):
    """Autocorrelations weighted by resonance, in the shape (frames, lags)."""

    strengths: np.ndarray
    first_lag: int


class RhythmCurves(NamedTuple):
    """The curves of one section. The periodicities of the whole section have one frame."""

    onsets: Periodicity
    framed_onsets: Periodicity
    changes: Periodicity
    """Of the spectrum's power, over the usual tempi."""
    framed_changes: Periodicity
    bark_levels: np.ndarray


def rhythm_curves(clip: Clip) -> Iterator[RhythmCurves]:
    """The curves of each section of about 30 s that is not digital silence."""
    operations = clip.operations
    limits = clip.settings.tempo_limits or USUAL_TEMPI
    for signal in sections(clip.blocks(RATE), _SECTION_SECONDS * RATE):
        if not (signal[len(signal) // 2] or signal.any()):
            continue
        onsets = np.diff(pulse.gammatone_envelope(signal, RATE, _GAMMATONES, operations))
        changes = np.diff(pulse.spectral_powers(signal, RATE, operations))
        of_onsets = _periodicities(operations, onsets, ONSET_RATE, limits, pulse.TEMPO_FRAME)
        of_changes = _periodicities(operations, changes, pulse.SPECTRAL_RATE, USUAL_TEMPI, pulse.CLARITY_FRAME)
        yield RhythmCurves(*of_onsets, *of_changes, pulse.bark_levels(signal, RATE, operations))


def _periodicities(
    operations: Operations, curve: np.ndarray, rate: float, limits: tuple[float, float], frame: tuple[float, float]
) -> tuple[Periodicity, Periodicity]:
    """The periodicity of the whole curve, and that of its frames.

    `frame` is a length in seconds, and a hop as its share.
    """
    curve = (curve / np.abs(curve).max()).astype(np.float32)
    curve[np.abs(curve) < _NEGLIGIBLE] = 0
    seconds, hop = frame

    def in_frames_of(size: int) -> Periodicity:
        lags = pulse.tempo_lags(rate, *limits, size)
        starts = frame_starts(len(curve), size, seconds * hop * rate)
        periods = np.arange(lags.start, lags.stop) / rate
        correlations = operations.autocorrelations(curve, starts, size, lags.stop)[:, lags.start :]
        return Periodicity(correlations * tempo_resonance(periods).astype(np.float32), lags.start)

    return in_frames_of(len(curve)), in_frames_of(min(int(seconds * rate), len(curve)))
