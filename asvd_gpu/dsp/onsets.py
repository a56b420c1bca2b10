"""Curves of onset strength from short-time spectra, and Essentia's way to pick onsets from them."""

import numpy as np

from .arrays import Array


class BandRise:
    """How much each band's level has risen over the last `lag` frames. Before a clip's first, nothing changed."""

    def __init__(self, lag: int) -> None:
        self._lag = lag
        self._recent: Array | None = None

    def __call__(self, levels: Array, numbers: np.ndarray) -> Array:
        """The rises of the next block, in the shape (bands, frames). `numbers` count the frames within their clips."""
        lag = self._lag
        recent = np.zeros((len(levels), lag), levels.dtype, like=levels) if self._recent is None else self._recent
        both = np.concatenate([recent, levels], axis=1)
        self._recent = both[:, -lag:]
        rises = levels - both[:, :-lag]
        if len(early := np.flatnonzero(numbers < lag)):
            rises[:, early] = levels[:, early] - both[:, lag + early - numbers[early]]
        return np.maximum(rises, 0, out=rises)


def pick_onsets(*curves: np.ndarray) -> np.ndarray:
    """The frames at which the curves' smoothed sum first stays above its recent median and mean."""
    total = np.sum([curve / (curve.max() or 1) for curve in curves], axis=0)
    smooth = np.convolve(total, np.full(5, 0.2))[: len(total)]
    smooth[smooth < 0.04] = 0
    smooth[0] = 0
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(smooth, (4, 0)), 5)
    active = smooth > np.sort(recent, axis=1)[:, 2] + 0.1 * recent.mean(axis=1)
    return np.flatnonzero(active & ~np.r_[False, active[:-1]] & np.r_[active[1:], True])
