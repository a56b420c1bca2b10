"""Onsets as Essentia's OnsetRate finds them."""

import numpy as np

from ...dsp.frames import padded, spans
from ...dsp.onsets import pick_onsets
from ...dsp.spectrogram import Framing
from ..base import Clip

RATE = 44100
_SIZE = 1024
_HOP = 512
_FRAMES = Framing(RATE, "hann", _SIZE, _HOP, _SIZE, window_sum=2)
_FRAMES_AT_ONCE = 1022


def onset_times(clip: Clip) -> np.ndarray:
    """The times of the onsets, in seconds from the excerpt's start."""
    # A frame is predicted from the two before it, so each block of frames overlaps the next by two.
    three_frames = _SIZE + 2 * _HOP
    tail = max(_HOP - 1, three_frames - int(clip.seconds * RATE) + 1)
    curves: list[np.ndarray] = []
    for samples, starts in spans(padded(clip.blocks(RATE), 0, tail), three_frames, _HOP, _FRAMES_AT_ONCE):
        block = clip.operations.onset_curves(samples, starts[0] + _HOP * np.arange(len(starts) + 2), _FRAMES)
        curves.append(block[:, 2:] if curves else block)
    return pick_onsets(*np.concatenate(curves, axis=1)) / (RATE / _HOP)
