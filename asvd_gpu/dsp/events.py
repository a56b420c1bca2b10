"""Notes and strokes: how many there are, and how they start."""

from typing import NamedTuple

import numpy as np
import scipy

from .envelope import smooth_envelope
from .peaks import peak_mask

_CONTRAST = 0.1
_SMOOTHING_SECONDS = 0.01
_STEPS_A_SECOND = 1378
_SILENCE_SECONDS = 0.1
_RIPPLE_SECONDS = 0.005  # The cycles of a bass note would otherwise cut its rise into pieces.


class Attacks(NamedTuple):
    """The start, the duration and the slope of each attack."""

    starts: np.ndarray
    seconds: np.ndarray
    slopes: np.ndarray
    """The rise a second, of an envelope whose highest value is 1."""


def event_mask(powers: np.ndarray) -> np.ndarray:
    """Which points of a spectral envelope are events."""
    return peak_mask(powers, _CONTRAST, interior=True)


def attacks(signal: np.ndarray, rate: float) -> Attacks:
    """A signal's attacks: before each peak of the envelope, the stretch around its steepest rise that is at least half
    as steep.
    """
    step = max(round(rate / _STEPS_A_SECOND), 1)
    silence = round(_SILENCE_SECONDS * rate)
    envelope = smooth_envelope(np.pad(signal, silence), rate, _SMOOTHING_SECONDS, step)
    envelope = scipy.ndimage.gaussian_filter1d(envelope, _RIPPLE_SECONDS * rate / step)
    tops = np.flatnonzero(event_mask(envelope))
    spans = []
    for previous, top in zip([0, *tops], tops):
        valley = previous + envelope[previous:top].argmin()
        rises = np.diff(envelope[valley : top + 1])
        flat = np.flatnonzero(np.r_[True, rises < rises.max() / 2, True]) - 1
        after = np.searchsorted(flat, rises.argmax())
        spans.append((valley + flat[after - 1] + 1, valley + flat[after]))
    firsts, ends = np.array(spans, int).reshape(-1, 2).T
    seconds = (ends - firsts) * step / rate
    heights = (envelope[ends] - envelope[firsts]) / (envelope.max() or 1)
    return Attacks(np.maximum(firsts * step - silence, 0) / rate, seconds, heights / seconds)
