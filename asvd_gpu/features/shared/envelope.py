"""The loudness envelopes: the one behind the visibility graph, which also shows where a clip pauses, and DFA's."""

import numpy as np

from ...audio.mixing import AUDIBLE
from ...dsp.clips import Clips
from ...dsp.envelope import BOX, RATE, floored, max_boxes
from ..base import Clip, shared
from .one_clip import result_of

_RINGING_BOXES = 3  # At an excerpt's ends even a constant signal rings.


def box_deviations(clips: Clips) -> list[np.ndarray]:
    """The standard deviation of the samples in each box of about 10 ms."""
    return clips.envelopes(RATE, BOX)


def full_band_envelopes(clips: Clips) -> list[np.ndarray]:
    """The same in boxes of exactly 10 ms, with the treble."""
    return clips.full_band_envelopes()


def is_surely_audible(deviations: np.ndarray) -> bool:
    """Whether a clip with these `box_deviations` is sound, without a look at its samples."""
    return bool(deviations[_RINGING_BOXES:-_RINGING_BOXES].max() > 2 * AUDIBLE)


@shared
def envelope(clip: Clip) -> np.ndarray:
    """The series of the visibility graph."""
    deviations = result_of(box_deviations, clip)[: max_boxes(clip.excerpt.seconds)]
    return floored(deviations.astype(np.float64, copy=False))
