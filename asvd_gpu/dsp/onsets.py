"""Curves of onset strength from short-time spectra, and Essentia's way to pick onsets from them."""

import numpy as np

from ..system.jit import vector_kernel


class ComplexNovelty:
    """For each frame, the summed distance of its bins from where steady sinusoids would have gone."""

    def __init__(self, bins: int) -> None:
        # Rows: the last magnitudes, then the last two phases as unit vectors. Essentia rotates frames
        # by half their length, so its zero phase alternates in sign for us.
        self._history = np.zeros((5, bins), np.float32)
        self._history[[1, 3]] = (-1.0) ** np.arange(bins)

    def __call__(self, spectra: np.ndarray, magnitudes: np.ndarray) -> np.ndarray:
        return _complex_novelty(spectra.view(np.float32), magnitudes, *self._history)


@vector_kernel
def _complex_novelty(
    parts: np.ndarray,
    magnitudes: np.ndarray,
    last: np.ndarray,
    last_cos: np.ndarray,
    last_sin: np.ndarray,
    older_cos: np.ndarray,
    older_sin: np.ndarray,
) -> np.ndarray:
    novelty = np.empty(len(magnitudes))
    one, two, tiny = np.float32(1), np.float32(2), np.float32(1e-30)
    for frame in range(len(magnitudes)):
        row, sizes = parts[frame], magnitudes[frame]
        total = np.float32(0)
        for k in range(len(sizes)):
            cos, sin = last_cos[k], last_sin[k]
            double_cos, double_sin = cos * cos - sin * sin, two * cos * sin
            real = row[2 * k] - last[k] * (double_cos * older_cos[k] + double_sin * older_sin[k])
            imaginary = row[2 * k + 1] - last[k] * (double_sin * older_cos[k] - double_cos * older_sin[k])
            total += np.sqrt(real * real + imaginary * imaginary)
        novelty[frame] = total
        for k in range(len(sizes)):
            older_cos[k] = last_cos[k]
        for k in range(len(sizes)):
            older_sin[k] = last_sin[k]
        for k in range(len(sizes)):
            scale = one / (sizes[k] + tiny)
            last_cos[k], last_sin[k] = (row[2 * k] + tiny) * scale, row[2 * k + 1] * scale
        for k in range(len(sizes)):
            last[k] = sizes[k]
    return novelty


class BandRise:
    """How much each band's level has risen over the last `lag` frames. Before the first, nothing changed."""

    def __init__(self, lag: int) -> None:
        self._lag = lag
        self._recent: np.ndarray | None = None

    def __call__(self, levels: np.ndarray) -> np.ndarray:
        recent = np.repeat(levels[:1], self._lag, axis=0) if self._recent is None else self._recent
        both = np.concatenate([recent, levels])
        self._recent = both[-self._lag :]
        return np.maximum(levels - both[: -self._lag], 0)


def pick_onsets(*curves: np.ndarray) -> np.ndarray:
    """The frames at which the curves' smoothed sum first stays above its recent median and mean."""
    total = np.sum([curve / (curve.max() or 1) for curve in curves], axis=0)
    smooth = np.convolve(total, np.full(5, 0.2))[: len(total)]
    smooth[smooth < 0.04] = 0
    smooth[0] = 0
    recent = np.lib.stride_tricks.sliding_window_view(np.pad(smooth, (4, 0)), 5)
    active = smooth > np.sort(recent, axis=1)[:, 2] + 0.1 * recent.mean(axis=1)
    return np.flatnonzero(active & ~np.r_[False, active[:-1]] & np.r_[active[1:], True])
