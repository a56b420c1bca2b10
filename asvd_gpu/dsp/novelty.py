"""Self-similarity and Foote's (2000) novelty, from feature vectors (frames, dimensions)."""

import numpy as np

from ..errors import AsvdError
from .peaks import peak_mask

SEGMENT_FRAME = (0.05, 1.0)
KERNEL = 128
_TILE = 96
_MAX_KERNEL = 4096


def _unit(vectors: np.ndarray) -> np.ndarray:
    """The vectors at length 1. Empty frames get a direction of their own: like each other, and unlike all else."""
    values = np.nan_to_num(vectors.astype(np.float64))
    lengths = np.linalg.norm(values, axis=-1, keepdims=True)
    empty = lengths <= 1e-6 * lengths.max(initial=0)
    return np.concatenate([np.where(empty, 0, values / np.where(empty, 1, lengths)), empty], axis=-1)


def similarity(vectors: np.ndarray, *, exponential: bool = False) -> np.ndarray:
    """The similarity of all pairs of frames: 1 - d for the cosine distance d, or (exp(-d) - 1/e) / (1 - 1/e)."""
    units = _unit(vectors)
    cosines = units @ np.swapaxes(units, -1, -2)
    return _exponential(cosines) if exponential else cosines


def _exponential(cosines: np.ndarray) -> np.ndarray:
    return np.expm1(cosines) / np.expm1(1)


def check_kernel(kernel: int) -> None:
    if not 2 <= kernel <= _MAX_KERNEL:
        raise AsvdError(f"the kernel must span 2 to {_MAX_KERNEL} frames, not {kernel}")


def novelty(vectors: np.ndarray, kernel: int) -> np.ndarray:
    """How much the frames before each one differ from those from it on, under a Gaussian checkerboard.

    It is 0 within a texture and about 1 between two without likeness. Only tiles along the diagonal are
    ever formed. Each side's weights sum to 1, so the ends, where the kernel is cut, get no false peak.
    """
    units = _unit(vectors)
    reach = kernel // 2
    bell = np.pad(np.exp(-4 * ((np.arange(-reach, reach) + 0.5) / ((kernel + 1) / 2)) ** 2), 1)
    curve = np.zeros(len(units))
    for first in range(0, len(units), _TILE):
        low = max(first - reach, 0)
        tile = units[low : first + _TILE + reach]
        borders = np.arange(first, min(first + _TILE, len(units)))
        indices = np.clip(np.arange(low, low + len(tile)) - borders[:, None] + reach + 1, 0, 2 * reach + 1)
        weights = bell[indices]
        after = weights * (indices > reach)
        before = weights - after
        sizes = before.sum(axis=1, keepdims=True), after.sum(axis=1, keepdims=True)
        contrast = after / sizes[1] - before / np.maximum(sizes[0], 1e-30)
        # A side of few frames is a noisy sample of its texture, and counts for less.
        balance = (np.minimum(*sizes) / np.maximum(*sizes))[:, 0]
        curve[borders] = balance * np.vecdot(contrast @ _exponential(tile @ tile.T), contrast) / 2
    return np.maximum(curve, 0)


def chance_novelty(vectors: np.ndarray, kernel: int) -> float:
    """What an unchanging texture, whose frames differ as much as neighbours do here, stays below."""
    units = _unit(vectors)
    unlike = 1 - _exponential(np.vecdot(units[..., 1:, :], units[..., :-1, :]))
    # Each side averages about 0.6 * kernel / 2 frames, and chance peaks reach some three times the mean.
    return max(3 * float(np.median(unlike)) / (0.3 * kernel), 0.01) if unlike.size else 0.0


def borders(curve: np.ndarray, contrast: float, floor: float) -> np.ndarray:
    """The frames at which sections begin. Contrast is relative, so alone it would cut noise at its ripples."""
    return np.flatnonzero(peak_mask(curve, contrast, interior=True) & (curve > floor))
