"""The partials that stand out of the spectrum, from which the set tonal takes its chroma. Drums and noise have none."""

from typing import NamedTuple

import numpy as np

from ...dsp import chroma
from ...dsp.arrays import on_host
from ...dsp.clips import Clips
from ...dsp.spectrogram import Framing, is_silent
from ..base import Clip, shared
from .one_clip import result_of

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
    """The clip's peaks from 50 to 3,500 Hz. Frames of digital silence have none."""
    (fine, frames, frequencies), maxima = result_of(partials_and_maxima, clip)
    is_sound = ~is_silent(maxima)
    return Partials(fine * is_sound[:, None], frames[is_sound[frames]], frequencies[is_sound[frames]])


def partials_and_maxima(clips: Clips) -> list[tuple[Partials, np.ndarray]]:
    """The peaks of all frames, and each frame's highest magnitude."""
    first = int(_LOWEST_HZ / _FRAMES.bin_width) + 1
    end = int(_HIGHEST_HZ / _FRAMES.bin_width)
    parts = []
    maxima = []
    done = 0
    for block in clips.stft(_FRAMES):
        peaks = block.prominent_peaks(first, end)
        below, heights, above = peaks.neighbourhoods
        # The vertex of the parabola through the three logarithms.
        before = np.log(below / heights)
        after = np.log(above / heights)
        frequencies = (peaks.bins + (before - after) / (2 * (before + after) - 1e-12)) * _FRAMES.bin_width
        fine = chroma.fine_chroma(peaks.frames, frequencies, np.sqrt(peaks.excesses), len(block))
        maxima.append(block.maxima())
        strong = np.flatnonzero((2 * peaks.excesses > heights) & (heights > _STRONG_ABOVE * maxima[-1][peaks.frames]))
        parts.append(Partials(fine, done + peaks.frames[strong], frequencies[strong]))
        done += len(block)
    fine, frames, frequencies = map(np.concatenate, zip(*parts))
    firsts = clips.first_frames(_FRAMES)
    frames = on_host(frames)
    borders = np.searchsorted(frames, firsts[1:])
    own_frames = [own - first for own, first in zip(np.split(frames, borders), firsts)]
    found = map(
        Partials, np.split(clips.result(fine), firsts[1:]), own_frames, np.split(clips.result(frequencies), borders)
    )
    return list(zip(found, clips.split(np.concatenate(maxima), _FRAMES)))
