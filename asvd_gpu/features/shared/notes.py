"""MIRtoolbox's unwrapped chromagram, which the sets tonal and mirfeatures take over different frames."""

import functools

import numpy as np

from ...dsp import chroma
from ...dsp.spectrogram import Framing, is_silent
from ...dsp.spectrum import next_power_of_two
from ..base import Clip
from .short_frames import RATE


def note_strengths(clip: Clip, frame: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Each note's strength in the shape (frames, notes), and the notes' MIDI numbers.

    `frame` is a length in seconds, and a hop as its share.
    """
    seconds, hop = frame
    size = int(seconds * RATE)
    framing = Framing(RATE, "hamming", size, seconds * hop * RATE, next_power_of_two(size))
    folding = _folding(framing)
    strengths = np.concatenate([block.band_sums(folding.unwrapped) for block in clip.stft(framing)], axis=1).T
    strengths[is_silent(strengths.max(axis=1))] = 0
    return strengths, folding.notes


@functools.cache
def _folding(framing: Framing) -> chroma.Folding:
    return chroma.Folding(framing.frequencies, chroma.lowest_resolved(RATE, framing.size))
