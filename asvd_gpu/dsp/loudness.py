"""Loudness and its range, as ITU-R BS.1770 and EBU Tech 3342 define them."""

import math
from collections.abc import Sequence

import numpy as np

from ..system.jit import inline_kernel

MIN_RATE = 4000
"""Below this, the weighting's shelf lies past half the rate."""
BOXES_A_SECOND = 100
MOMENTARY_SECONDS = 0.4
SHORT_TERM_SECONDS = 3
ABSOLUTE_GATE = -70

_STEP_BOXES = 10
_OFFSET = -0.691  # It cancels the weighting's gain at 997 Hz.
_SURROUND_WEIGHT = 1.41
_SURROUND_SPEAKERS = ("SL", "SR", "BL", "BR", "BC", "SDL", "SDR", "TBL", "TBC", "TBR")
# What WAV and FLAC mean by so many channels.
_USUAL_SPEAKERS = {
    4: "FL FR BL BR",
    5: "FL FR FC BL BR",
    6: "FL FR FC LFE BL BR",
    7: "FL FR FC LFE BC SL SR",
    8: "FL FR FC LFE BL BR SL SR",
}
_AGAINST_DENORMALS = 1e-30  # A filter that decays to those in digital silence is many times slower.


def channel_weights(channels: int, speakers: Sequence[str]) -> np.ndarray:
    """How much each channel's power counts. `speakers` are FFmpeg's names of the channels, if those are known."""
    names = speakers if len(speakers) == channels else _USUAL_SPEAKERS.get(channels, "FC " * channels).split()
    return np.array([0 if "LFE" in name else _SURROUND_WEIGHT if name in _SURROUND_SPEAKERS else 1 for name in names])


def k_weighting(rate: int) -> np.ndarray:
    """The two biquads of the K-weighting at any rate, each as b0, b1, b2, a1 and a2.

    The analogue prototypes are those that give the standard's coefficients at 48 kHz.
    """

    def denominator(hertz: float, quality: float) -> tuple[float, float, np.ndarray]:
        k = math.tan(math.pi * hertz / rate)
        return k * k, k / quality, np.array([1 + k / quality + k * k, 2 * (k * k - 1), 1 - k / quality + k * k])

    square, damping, shelf = denominator(1681.974450955533, 0.7071752369554196)
    high = 10 ** (3.999843853973347 / 20)
    middle = high**0.4996667741545416
    numerator = [high + middle * damping + square, 2 * (square - high), high - middle * damping + square]
    *_, high_pass = denominator(38.13547087602444, 0.5003270373238773)
    return np.array([np.r_[numerator, shelf[1:]] / shelf[0], np.r_[1, -2, 1, high_pass[1:] / high_pass[0]]])


@inline_kernel
def weighted_energies(
    samples: np.ndarray, borders: np.ndarray, biquads: np.ndarray, state: np.ndarray, energies: np.ndarray
) -> None:
    """Filters one channel, and writes the sum of squares between each two `borders` to `energies`.

    `state` has the last two values of the input, of the shelf's output and of the high-pass's.
    """
    b0, b1, b2, a1, a2 = biquads[0, 0], biquads[0, 1], biquads[0, 2], biquads[0, 3], biquads[0, 4]
    c1, c2 = biquads[1, 3], biquads[1, 4]
    x1, x2, y1, y2, z1, z2 = state[0], state[1], state[2], state[3], state[4], state[5]
    for box in range(len(energies)):
        total = 0.0
        for sample in samples[borders[box] : borders[box + 1]]:
            x = np.float64(sample) + _AGAINST_DENORMALS
            # The newest output comes last in each sum, since the next sample waits for it.
            y = (b0 * x + b1 * x1 + b2 * x2 - a2 * y2) - a1 * y1
            z = (y - 2 * y1 + y2 + _AGAINST_DENORMALS - c2 * z2) - c1 * z1
            x1, x2, y1, y2, z1, z2 = x, x1, y, y1, z, z1
            total += z * z
        energies[box] = total
    state[0], state[1], state[2], state[3], state[4], state[5] = x1, x2, y1, y2, z1, z2


def integrated_loudness(powers: np.ndarray) -> float | None:
    """The gated loudness in LUFS, from the weighted power in each box of 10 ms. None if nothing passes the gates."""
    kept = _gated(powers, MOMENTARY_SECONDS, relative_gate=-10)
    return float(_lufs(kept.mean())) if len(kept) else None


def loudness_range(powers: np.ndarray) -> float | None:
    """The LU from the 10th to the 95th percentile of the gated loudness over 3 s. None if nothing passes the gates."""
    if not len(kept := np.sort(_gated(powers, SHORT_TERM_SECONDS, relative_gate=-20))):
        return None
    low, high = (kept[max(int(share * len(kept) + 0.5) - 1, 0)] for share in (0.1, 0.95))
    return float(_lufs(high) - _lufs(low))


def _gated(powers: np.ndarray, seconds: float, relative_gate: float) -> np.ndarray:
    """The powers of those windows of so many seconds, one every 100 ms, that pass both gates."""
    steps = powers[: len(powers) // _STEP_BOXES * _STEP_BOXES].reshape(-1, _STEP_BOXES).mean(axis=1)
    size = round(seconds * BOXES_A_SECOND / _STEP_BOXES)
    if len(steps) < size:
        return np.empty(0)
    windows = np.convolve(steps, np.full(size, 1 / size), "valid")
    audible = windows[windows > 10 ** ((ABSOLUTE_GATE - _OFFSET) / 10)]
    return audible[audible > audible.mean() * 10 ** (relative_gate / 10)] if len(audible) else audible


def _lufs(power: float) -> float:
    return _OFFSET + 10 * math.log10(power)
