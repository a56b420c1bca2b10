"""The rectified sum of a gammatone filter bank. The filters' outputs are never stored.

A recursive filter cannot be vectorised from sample to sample. So the signal is cut into 16 segments, one for each lane,
and each segment's filters start early enough to have forgotten that they started from rest.
"""

import numpy as np

from ...system.jit import inline_kernel
from ...system.simd import LANES, absolute, empty_aligned, load, splat, store
from .fft import load_frames

_BOXES_AT_ONCE = 16
_FORGOTTEN_AFTER = 22  # Time constants. The envelope t**3 exp(-t) has then fallen to a millionth of its peak.


def rectified_sums(signal: np.ndarray, sections: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """`Operations.rectified_sums` of one signal."""
    # Each biquad is scaled to a first coefficient of 1, and all their gains are applied to the input.
    gains = sections[..., 0].prod(axis=1)
    zeros = sections[..., 1] / sections[..., 0]
    coefficients = np.column_stack([gains, zeros, -sections[:, 0, 4:]]).astype(np.float32)
    box = weights.shape[1]
    time_constant = -2 / np.log(sections[..., 5].max())
    chunk = _BOXES_AT_ONCE * box
    lead_in, segment = (
        chunk * int(np.ceil(n / chunk)) for n in (_FORGOTTEN_AFTER * time_constant, len(signal) / LANES)
    )
    padded = np.zeros(lead_in + LANES * segment, np.float32)
    padded[lead_in : lead_in + len(signal)] = signal

    states = empty_aligned(len(sections), 9, LANES)
    inputs, totals = empty_aligned(2, chunk * LANES)
    states[...] = 0
    sums = empty_aligned((lead_in + segment) // box, 2, LANES)
    starts = (np.arange(0, lead_in + segment, chunk)[:, None] + segment * np.arange(LANES)).ravel()
    tables = np.ones(chunk, np.float32), coefficients, weights.astype(np.float32)
    _filter_and_sum(padded, starts, lead_in + len(signal), *tables, states, inputs, totals, sums)
    return sums[lead_in // box :].transpose(2, 0, 1).reshape(-1, 2)[: -(-len(signal) // box)]


@inline_kernel
def _filter_and_sum(
    signal: np.ndarray,
    starts: np.ndarray,
    end: int,
    window: np.ndarray,
    coefficients: np.ndarray,
    weights: np.ndarray,
    states: np.ndarray,
    inputs: np.ndarray,
    totals: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Run the filter bank on one stretch of the signal in each lane, and sum the rectified output box by box."""
    chunk, box = len(window), weights.shape[1]
    for first in range(0, len(starts), LANES):
        load_frames(signal, starts, first, window, inputs)
        for at in range(0, len(totals), LANES):
            store(totals, at, splat(0.0))
        for channel in range(len(coefficients)):
            _add_rectified(inputs, coefficients, channel, states, totals)
        for lane in range(LANES):  # What rings on after the signal's end does not count.
            for sample in range(end - starts[first + lane] if end > starts[first + lane] else 0, chunk):
                totals[sample * LANES + lane] = 0
        for number in range(_BOXES_AT_ONCE):
            toward_start = toward_end = splat(0.0)
            for sample in range(box):
                toward_start += load(totals, (number * box + sample) * LANES) * weights[0, sample]
                toward_end += load(totals, (number * box + sample) * LANES) * weights[1, sample]
            at = (first // LANES * _BOXES_AT_ONCE + number) * 2 * LANES
            store(sums, at, toward_start)
            store(sums, at + LANES, toward_end)


@inline_kernel
def _add_rectified(inputs: np.ndarray, table: np.ndarray, channel: int, states: np.ndarray, totals: np.ndarray) -> None:
    """Four biquads with the same poles, in direct form I, where only one step has to wait for the output before."""
    gain, pole1, pole2 = table[channel, 0], table[channel, 5], table[channel, 6]
    zero_a, zero_b, zero_c, zero_d = table[channel, 1], table[channel, 2], table[channel, 3], table[channel, 4]
    # The last input, and the last two outputs of the stages a to d.
    state = channel * 9 * LANES
    x1, a1, a2 = load(states, state), load(states, state + LANES), load(states, state + 2 * LANES)
    b1, b2, c1 = load(states, state + 3 * LANES), load(states, state + 4 * LANES), load(states, state + 5 * LANES)
    c2, d1, d2 = load(states, state + 6 * LANES), load(states, state + 7 * LANES), load(states, state + 8 * LANES)
    for at in range(0, len(inputs), LANES):
        x = load(inputs, at) * gain + 1e-34  # The tiny constant keeps silence out of the slow subnormal numbers.
        a = x + x1 * zero_a + a2 * pole2 + a1 * pole1
        b = a + a1 * zero_b + b2 * pole2 + b1 * pole1
        c = b + b1 * zero_c + c2 * pole2 + c1 * pole1
        d = c + c1 * zero_d + d2 * pole2 + d1 * pole1
        store(totals, at, load(totals, at) + absolute(d))
        x1, a1, a2, b1, b2, c1, c2, d1, d2 = x, a, a1, b, b1, c, c1, d, d1
    for number, value in enumerate((x1, a1, a2, b1, b2, c1, c2, d1, d2)):
        store(states, state + number * LANES, value)
