"""The highest frequency that a recording really holds, whatever its sample rate."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from . import fused
from .spectrogram import Framing
from .spectrum import next_power_of_two

_FRAME_SECONDS = 0.04
_MIN_FRAME = 64
_MAX_FRAME = 4096
_FRAMES_A_BLOCK = 16
_KAISER_BETA = 14  # Its side lobes are 105 dB down.
_ROUNDING_NOISE = 2.0**-32  # The power of 16 bits with dither.
_TINY = 1e-30
# Sound counts if it is this far above that noise, and within the range of the spectrum's top. The range is never
# narrower than the last figure, so that very quiet files with more bits have a bandwidth too.
_MARGIN_DB = 6
_MAX_RANGE_DB = 100
_MIN_RANGE_DB = 40
_SMOOTHING_SHARE = 1 / 16  # Of all bins. Narrower peaks, such as a resampler's images of the bass, do not count.
_TONE_RANGE_DB = 50  # Unless they are this close to the top.
_LOWEST_EDGE_HZ = 3000
_EDGE_WIDTH = 0.03  # A steep fall lies within this share on either side of its frequency.
_MIN_EDGE_DB = 20
# A gentle filter reaches past its cutoff. That is where the level is so far under the one at this share of the end.
_CUTOFF_DB = 15
_PASSBAND_SHARE = 0.8


class Bandwidth:
    """The long-term spectrum of a recording that comes in blocks, and where it ends."""

    def __init__(self, rate: int) -> None:
        self._rate = rate
        self._size = next_power_of_two(min(max(round(_FRAME_SECONDS * rate), _MIN_FRAME), _MAX_FRAME))
        self._framing = Framing(rate, "rectangular", self._size, self._size, self._size)
        window = np.kaiser(self._size, _KAISER_BETA)
        self._window = (window / np.linalg.norm(window)).astype(np.float32)  # White noise keeps its power in each bin.
        self._level_sums = np.zeros(self._size // 2 + 1)
        self._weight = 0.0

    def add(self, planes: np.ndarray) -> None:
        """Takes in a block of the shape (channels, frames), of which it needs only a few frames."""
        if not (count := min(planes.shape[1] // self._size, _FRAMES_A_BLOCK)):
            return
        starts = np.linspace(0, planes.shape[1] - self._size, count).astype(int)
        frames = sliding_window_view(planes, self._size, axis=1)[:, starts]
        frames -= frames.mean(axis=2, keepdims=True)
        frames *= self._window
        spectra = fused.operations().spectrogram(frames.ravel(), np.arange(0, frames.size, self._size), self._framing)
        powers = np.square(spectra.magnitudes.reshape(len(planes), count, -1).max(axis=0), dtype=np.float64)
        # Levels are averaged in dB, so that clicks and clipped peaks hardly count. Pauses count little, too.
        weights = np.sqrt(powers.mean(axis=1)) * planes.shape[1] / count
        self._level_sums += weights @ (10 * np.log10(powers + _TINY))
        self._weight += weights.sum()

    def hertz(self) -> float | None:
        """Where the spectrum sinks into rounding noise, or falls over a filter's edge; None without sound."""
        if not self._weight:
            return None
        levels = self._level_sums / self._weight
        top = levels.max()
        floor = max(min(10 * np.log10(_ROUNDING_NOISE) + _MARGIN_DB, top - _MIN_RANGE_DB), top - _MAX_RANGE_DB)
        reach = int(_SMOOTHING_SHARE * len(levels) / 2)
        smooth = np.median(sliding_window_view(np.pad(levels, reach, "reflect"), 2 * reach + 1), axis=1)
        outline = np.maximum.accumulate(smooth[::-1])[::-1]  # The highest level at each frequency or above.
        bin_width = self._rate / self._size
        end = min(_last_above(outline, floor), _edge(outline, round(_LOWEST_EDGE_HZ / bin_width)))
        cutoff = min(end, _last_above(outline, outline[int(_PASSBAND_SHARE * end)] - _CUTOFF_DB))
        return max(cutoff, _last_above(levels, max(top - _TONE_RANGE_DB, outline[cutoff] + _CUTOFF_DB))) * bin_width


def _last_above(levels: np.ndarray, threshold: float) -> int:
    """The last bin above the threshold; 0 if there is none."""
    return int(np.flatnonzero(levels > threshold).max(initial=0))


def _edge(outline: np.ndarray, lowest: int) -> int:
    """The end of the lowest steep fall from the bin `lowest` on; the last bin if there is none."""
    middles = np.arange(lowest, int((len(outline) - 1) / (1 + _EDGE_WIDTH)))
    starts, ends = (np.rint(middles * (1 + side * _EDGE_WIDTH)).astype(int) for side in (-1, 1))
    return int(ends[outline[starts] - outline[ends] > _MIN_EDGE_DB].min(initial=len(outline) - 1))
