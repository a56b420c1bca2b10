"""The partials that stand out of the spectrum, from which the set tonal takes its chroma. Drums and noise have none."""

from typing import NamedTuple

import numpy as np

from ...dsp import chroma
from ...dsp.spectrogram import Framing, is_silent
from ..base import Clip, shared

_SIZE = chroma.PEAK_FRAME
_FRAMES = Framing(chroma.PEAK_RATE, "hann", _SIZE, hop=_SIZE // 2, fft_size=_SIZE, padding=_SIZE // 2)
_LOWEST_HZ = 50
_HIGHEST_HZ = 3500
_STRONG_ABOVE = 0.03  # Of the frame's highest magnitude.


class Partials(NamedTuple):
    """A clip's spectral peaks. Frame t is centred on t * `chroma.PEAK_HOP_SECONDS`."""

    fine_chroma: np.ndarray
    """Shape (frames, 120): the root of each peak's excess, summed by tenths of a semitone."""
    strong_frames: np.ndarray
    strong_frequencies: np.ndarray
    """Of the peaks at four times the mean around them, which noise does not reach. They rise within a frame."""


@shared
def partials(clip: Clip) -> Partials:
    """The clip's peaks from 50 to 3,500 Hz."""
    first = int(_LOWEST_HZ / _FRAMES.bin_width) + 1
    end = int(_HIGHEST_HZ / _FRAMES.bin_width)
    parts = []
    maxima = []
    done = 0
    for block in clip.stft(_FRAMES):
        peaks = block.prominent_peaks(first, end)
        below, heights, above = peaks.neighbourhoods
        # The vertex of the parabola through the three logarithms.
        before = np.log(below / heights)
        after = np.log(above / heights)
        frequencies = (peaks.bins + (before - after) / (2 * (before + after) - 1e-12)) * _FRAMES.bin_width
        fine = chroma.fine_chroma(peaks.frames, frequencies, np.sqrt(peaks.excesses), len(block))
        maxima.append(block.maxima())
        is_strong = (2 * peaks.excesses > heights) & (heights > _STRONG_ABOVE * maxima[-1][peaks.frames])
        parts.append(Partials(fine, done + peaks.frames[is_strong], frequencies[is_strong]))
        done += len(block)
    fine, frames, frequencies = map(np.concatenate, zip(*parts))
    is_sound = ~is_silent(np.concatenate(maxima))
    return Partials(fine * is_sound[:, None], frames[is_sound[frames]], frequencies[is_sound[frames]])
