"""Windows and short-time spectra."""

import functools

import numpy as np
import scipy

_COSINE_TERMS = {
    "hann": (0.5, 0.5),
    "hamming": (0.54, 0.46),
    "blackman": (0.42, 0.5, 0.08),
    "blackmanharris": (0.35875, 0.48829, 0.14128, 0.01168),
    "rectangular": (1.0,),
}
WINDOWS = tuple(_COSINE_TERMS)
_SAMPLES_AT_ONCE = 1 << 17


def window(name: str, size: int) -> np.ndarray:
    """A symmetric window that is not scaled."""
    angle = np.linspace(-np.pi, np.pi, size) if size > 1 else np.zeros(size)
    return np.sum([weight * np.cos(k * angle) for k, weight in enumerate(_COSINE_TERMS[name])], axis=0)


@functools.lru_cache(32)
def frame_window(name: str, size: int, total: float | None = None) -> np.ndarray:
    """A window in float32, scaled to sum to `total` if that is given."""
    weights = window(name, size)
    return (weights * total / weights.sum() if total else weights).astype(np.float32)


def next_power_of_two(size: float) -> int:
    return 1 << max(int(np.ceil(size)) - 1, 0).bit_length()


def frequencies(fft_size: int, rate: float) -> np.ndarray:
    return np.arange(fft_size // 2 + 1) * (rate / fft_size)


def decibels(values: np.ndarray, *, is_power: bool = False) -> np.ndarray:
    return (10 if is_power else 20) * np.log10(values + 1e-16)


def flux(curves: np.ndarray) -> np.ndarray:
    """The Euclidean distance of each frame of (..., frames, points) from the one before."""
    change = np.diff(curves, axis=-2)
    return np.sqrt(np.vecdot(change, change))


def magnitude_spectra(frames: np.ndarray, window_name: str, fft_size: int) -> np.ndarray:
    """The magnitude spectra of frames (..., samples) that are already cut."""
    size = frames.shape[-1]
    # A whole song's window is not worth keeping.
    weights = (
        frame_window(window_name, size) if size <= _SAMPLES_AT_ONCE else window(window_name, size).astype(np.float32)
    )
    return np.abs(scipy.fft.rfft(frames * weights, fft_size))
