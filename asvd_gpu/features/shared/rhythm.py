"""The curves from which the set rhythm takes its tempo, pulse clarity and fluctuation."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...dsp import pulse
from ...dsp.arrays import Array, beside
from ...dsp.autocorrelation import tempo_resonance
from ...dsp.clips import Clips
from ...dsp.frames import frame_starts, starts_in_rows
from ...dsp.operations import Operations
from .short_frames import RATE

USUAL_TEMPI = pulse.SLOWEST, pulse.FASTEST
ONSET_RATE = RATE / pulse.ENVELOPE_STEP
_SECTION_SECONDS = 30
_GAMMATONES = 10
_NEGLIGIBLE = 1e-10  # Of a curve's peak. Frames of less are the filters' decay into digital silence.


class RhythmSection(NamedTuple):
    """The curves of one section. Those of the whole section have one frame."""

    first_lag: int
    frequencies: np.ndarray
    has_sound: np.ndarray
    periodicity: np.ndarray
    """The onset curve's autocorrelation from `first_lag`, weighted by resonance, in the shape (1, lags)."""
    frame_lags: np.ndarray
    """The strongest lag of that in each frame."""
    clarity: np.ndarray
    """The highest such autocorrelation of the changes in the spectrum's power, over the usual tempi."""
    frame_clarities: np.ndarray
    fluctuation: np.ndarray
    """The modulation of all Bark bands at each of the `frequencies`."""


def rhythm_sections(clips: Clips) -> list[list[RhythmSection]]:
    """The curves of each section of about 30 s. A clip that is much shorter than one frame has none."""
    results: dict[tuple[int, int], RhythmSection] = {}
    for signals, keys in clips.sections(RATE, _SECTION_SECONDS * RATE):
        if signals.shape[1] >= (pulse.TEMPO_FRAME[0] - 0.1) * RATE:
            results |= dict(zip(keys, _measure(clips, signals)))
    return clips.by_clip(results)


def _measure(clips: Clips, signals: Array) -> Iterator[RhythmSection]:
    """The curves of signals in the shape (sections, samples)."""
    operations = clips.operations
    limits = clips.settings.tempo_limits or USUAL_TEMPI
    onsets = _scaled_changes(pulse.gammatone_envelope(signals, RATE, _GAMMATONES, operations))
    periodicity, first_lag = _periodicity(operations, onsets, ONSET_RATE, limits)
    framed, first_framed_lag = _periodicity(operations, onsets, ONSET_RATE, limits, pulse.TEMPO_FRAME)
    frame_lags = operations.strongest_lags(framed.reshape(-1, framed.shape[-1]), first_framed_lag)

    changes = _scaled_changes(pulse.spectral_powers(signals, RATE, operations))
    clarity, frame_clarities = (
        _periodicity(operations, changes, pulse.SPECTRAL_RATE, USUAL_TEMPI, frame)[0].max(axis=2)
        for frame in (None, pulse.CLARITY_FRAME)
    )
    by_band, frequencies = pulse.fluctuation(pulse.bark_levels(signals, RATE, operations), operations)
    has_sound = (signals.max(axis=1, keepdims=True) > 0) | (signals.min(axis=1, keepdims=True) < 0)
    curves = has_sound, periodicity, frame_lags.reshape(len(signals), -1), clarity, frame_clarities, by_band.sum(axis=1)
    return (RhythmSection(first_lag, frequencies, *own) for own in zip(*map(clips.result, curves)))


def _scaled_changes(curves: Array) -> Array:
    """The steps of each curve, scaled to a peak of 1."""
    changes = curves[:, 1:] - curves[:, :-1]
    changes = (changes / np.abs(changes).max(axis=1, keepdims=True)).astype(np.float32)
    return np.where(np.abs(changes) < _NEGLIGIBLE, 0, changes)


def _periodicity(
    operations: Operations,
    curves: Array,
    rate: float,
    limits: tuple[float, float],
    frame: tuple[float, float] | None = None,
) -> tuple[Array, int]:
    """The autocorrelations weighted by resonance, in the shape (curves, frames, lags), and the first of those lags.

    `frame` is a length in seconds, and a hop as its share. Without it, each curve is one frame.
    """
    length = curves.shape[1]
    size = min(int(frame[0] * rate), length) if frame else length
    starts = frame_starts(length, size, frame[0] * frame[1] * rate if frame else 1)
    lags = pulse.tempo_lags(rate, *limits, size)
    correlations = operations.autocorrelations(curves.ravel(), starts_in_rows(curves, starts), size, lags.stop)
    resonance = tempo_resonance(np.arange(lags.start, lags.stop) / rate).astype(np.float32)
    weighted = correlations[:, lags.start :] * beside(curves, resonance)
    return weighted.reshape(len(curves), len(starts), len(resonance)), lags.start
