"""Loudness and its range, as ITU-R BS.1770 and EBU Tech 3342 define them."""

import math
from collections.abc import Sequence

import numpy as np

MIN_RATE = 4000
"""Below this, the weighting's shelf lies past half the rate."""
STEPS_A_SECOND = 10
MOMENTARY_SECONDS = 0.4
SHORT_TERM_SECONDS = 3
ABSOLUTE_GATE = -70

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


def channel_weights(channels: int, speakers: Sequence[str]) -> np.ndarray:
    """How much each channel's power counts. `speakers` are FFmpeg's names of the channels, if those are known."""
    names = speakers if len(speakers) == channels else _USUAL_SPEAKERS.get(channels, "FC " * channels).split()
    return np.array([0 if "LFE" in name else _SURROUND_WEIGHT if name in _SURROUND_SPEAKERS else 1 for name in names])


def integrated_loudness(powers: np.ndarray) -> float | None:
    """The gated loudness in LUFS, from the weighted power in each step of 100 ms. None if nothing passes the gates."""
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
    size = round(seconds * STEPS_A_SECOND)
    if len(powers) < size:
        return np.empty(0)
    windows = np.convolve(powers, np.full(size, 1 / size), "valid")
    audible = windows[windows > 10 ** ((ABSOLUTE_GATE - _OFFSET) / 10)]
    return audible[audible > audible.mean() * 10 ** (relative_gate / 10)] if len(audible) else audible


def _lufs(power: float) -> float:
    return _OFFSET + 10 * math.log10(power)
