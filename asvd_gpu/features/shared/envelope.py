"""The loudness envelopes: the one that shows where a clip pauses, the visibility graph's, and DFA's."""

import numpy as np

from ...audio.mixing import AUDIBLE
from ...dsp.clips import Clips
from ...dsp.envelope import BOX, RATE, box_samples, floored, max_boxes
from ..base import Clip, shared
from .one_clip import result_of

_RINGING_BOXES = 3  # At an excerpt's ends even a constant signal rings.


def box_deviations(clips: Clips) -> list[np.ndarray]:
    """The standard deviation of the samples in each box of about 10 ms."""
    return _deviations(clips, BOX)


def graph_deviations(clips: Clips) -> list[np.ndarray]:
    """The same in boxes of the length that the settings ask for."""
    return _deviations(clips, box_samples(clips.settings.box))


def full_band_envelopes(clips: Clips) -> list[np.ndarray]:
    """The standard deviation in boxes of exactly 10 ms, with the treble."""
    return clips.full_band_envelopes()


def is_surely_audible(deviations: np.ndarray) -> bool:
    """Whether a clip with these `box_deviations` is sound, without a look at its samples."""
    return bool(deviations[_RINGING_BOXES:-_RINGING_BOXES].max() > 2 * AUDIBLE)


def pause_envelope(clip: Clip) -> np.ndarray:
    """The envelope in boxes of 10 ms, whatever the settings, in which pauses are sought."""
    return _finished(result_of(box_deviations, clip), max_boxes(clip.excerpt.seconds, 10))


@shared
def graph_envelope(clip: Clip) -> np.ndarray:
    """The series of the visibility graph."""
    return _finished(result_of(graph_deviations, clip), max_boxes(clip.excerpt.seconds, clip.settings.box))


@shared
def _deviations(clips: Clips, size: int) -> list[np.ndarray]:
    return clips.envelopes(RATE, size)


def _finished(deviations: np.ndarray, max_count: int) -> np.ndarray:
    return floored(deviations[:max_count].astype(np.float64, copy=False))
