"""MIRtoolbox's unwrapped chromagram, which the sets tonal and mirfeatures take over different frames."""

import functools

import numpy as np

from ...dsp import chroma
from ...dsp.frames import joined
from ...dsp.spectrum import frame_window, frequencies, next_power_of_two, spectra
from ..base import Clip
from .short_frames import RATE


def note_strengths(clip: Clip, frame: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Shape (frames, notes), and the notes' MIDI numbers. `frame` is a length in seconds, and a hop as its share."""
    seconds, hop = frame
    size = int(seconds * RATE)
    folding = _folding(size)
    blocks = spectra(clip.blocks(RATE), frame_window("hamming", size), seconds * hop * RATE, next_power_of_two(size))
    return joined(folding.unwrapped(np.abs(block)) for block in blocks), folding.notes


@functools.cache
def _folding(size: int) -> chroma.Folding:
    return chroma.Folding(frequencies(next_power_of_two(size), RATE), chroma.lowest_resolved(RATE, size))
