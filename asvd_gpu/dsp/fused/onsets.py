"""Essentia's two curves of onset strength, straight from the transform."""

import numpy as np

from ...system.jit import inline_kernel
from ...system.simd import LANES, empty_aligned, load, shift_lanes, splat, square_root, store
from ..spectrogram import Framing
from .fft import Plan, load_frames, make_plan, transform, untangle

_TINY = 1e-30  # It gives an empty bin the phase 0.


def onset_curves(samples: np.ndarray, starts: np.ndarray, framing: Framing) -> np.ndarray:
    """See `Operations.onset_curves`."""
    # For each bin of the group before: its magnitude, and the cosine and sine of its phase.
    history = empty_aligned(framing.fft_size // 2 + 1, 3, LANES)
    history[...] = 0
    history[::2, 1] = 1
    history[1::2, 1] = -1
    buffer = empty_aligned(framing.fft_size * LANES)
    curves = empty_aligned(2, len(starts) + -len(starts) % LANES)
    _onset_curves(samples, starts, framing.window / 2, make_plan(framing.fft_size), buffer, history, curves)
    curves[0] *= framing.bin_width
    return curves[:, : len(starts)]


@inline_kernel
def _onset_curves(
    samples: np.ndarray,
    starts: np.ndarray,
    window: np.ndarray,
    plan: Plan,
    buffer: np.ndarray,
    history: np.ndarray,
    curves: np.ndarray,
) -> None:
    """Fill `curves` with each frame's high-frequency content and complex-domain distance."""
    for first in range(0, len(starts), LANES):
        load_frames(samples, starts, first, window, buffer)
        transform(buffer, plan)
        content = distance = splat(0.0)
        for k in range(len(history)):
            real, imag, _, _ = untangle(buffer, plan, k)
            magnitude = square_root(real * real + imag * imag)
            scale = 1 / (magnitude + _TINY)
            cos, sin = (real + _TINY) * scale, imag * scale

            at = k * 3 * LANES
            held_cos, held_sin = load(history, at + LANES), load(history, at + 2 * LANES)
            last_magnitude = shift_lanes(load(history, at), magnitude)
            last_cos, last_sin = shift_lanes(held_cos, cos), shift_lanes(held_sin, sin)
            older_cos = shift_lanes(shift_lanes(held_cos, held_cos), last_cos)
            older_sin = shift_lanes(shift_lanes(held_sin, held_sin), last_sin)
            store(history, at, magnitude)
            store(history, at + LANES, cos)
            store(history, at + 2 * LANES, sin)

            # A steady sinusoid's phase is twice the last one, less the one before.
            double_cos, double_sin = last_cos * last_cos - last_sin * last_sin, 2 * last_cos * last_sin
            real -= last_magnitude * (double_cos * older_cos + double_sin * older_sin)
            imag -= last_magnitude * (double_sin * older_cos - double_cos * older_sin)
            distance += square_root(real * real + imag * imag)
            content += magnitude * k
        store(curves, first, content)
        store(curves, curves.shape[1] + first, distance)
