"""The polyphase synthesis filter bank and soxr's resampling, as one short matrix.

Both are linear, and together they repeat after a few slots: a period. So each subband's filter is sent through
soxr once, and the responses are the weights with which subband samples add up to the resampled signal.
"""

import functools
import math
from pathlib import Path

import numpy as np
import soxr

from ....dsp.fused.polyphase import PolyphaseFilter, polyphase_filter
from ....system.simd import LANES

SUBBANDS = 32
"""Also the number of samples that each slot, one sample of every subband, stands for."""
SOXR_REACH = 512
"""For how many of the source's samples soxr's response lasts on each side, at the rates used here."""
_FILTER_LENGTH = 512
_NEGLIGIBLE = 1e-6  # Smaller weights add less than the subbands that are left out.


@functools.lru_cache(128)
def bank(source_rate: int, rate: int, phase: int) -> PolyphaseFilter:
    """The filter from the lowest subbands' slots to a signal at `rate` that starts `phase` samples into a slot.

    At the source's own rate soxr has no part.
    """
    # A subband's filter reaches half a subband past each of its edges.
    subbands = min(math.ceil(SUBBANDS * rate / source_rate + 0.5), SUBBANDS)
    slots = source_rate // math.gcd(source_rate, SUBBANDS * rate)
    slots *= math.ceil(LANES / (slots * SUBBANDS * rate // source_rate))
    period = slots * SUBBANDS
    outputs = slots * SUBBANDS * rate // source_rate
    before = math.ceil((SOXR_REACH + phase) / period)
    after = math.ceil((_FILTER_LENGTH + SOXR_REACH) / period)
    impulses = np.zeros((subbands, slots, (before + 1 + after) * period), np.float32)
    for slot in range(slots):
        impulses[:, slot, before * period + slot * SUBBANDS - phase :][:, :_FILTER_LENGTH] = _filters()[:subbands]
    responses = impulses if rate == source_rate else soxr.resample(impulses.ravel(), source_rate, rate, "HQ")
    # What a slot adds to later periods is what earlier slots add to one period.
    weights = responses.reshape(subbands, slots, -1, outputs)[:, :, ::-1].swapaxes(1, 2).reshape(subbands, -1, outputs)
    return polyphase_filter(weights, -after * slots, slots, _NEGLIGIBLE)


@functools.cache
def _filters() -> np.ndarray:
    """The subbands' synthesis filters, in the shape (32, 512). window.txt has half of Table B.3's window, times 65,536
    and without its sign changes.
    """
    half = np.array(Path(__file__).with_name("window.txt").read_text().split(), float) / 65536
    angles = np.outer(2 * np.arange(SUBBANDS) + 1, np.arange(_FILTER_LENGTH) + 16) * np.pi / 64
    return np.r_[half, half[-2:0:-1]] * np.cos(angles)
