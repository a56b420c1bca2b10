"""Auditory filter banks."""

import functools

import numpy as np
import scipy

from .frames import as_rows

_EAR_Q = 9.26449
_MIN_BANDWIDTH = 24.7


def gammatone_centres(rate: float, count: int) -> np.ndarray:
    """The filters' centre frequencies, equally spaced on the ERB scale from 50 Hz."""
    corner = _EAR_Q * _MIN_BANDWIDTH
    top = rate / 2 + corner
    return top * ((50 + corner) / top) ** (np.arange(count, 0, -1) / count) - corner


@functools.lru_cache(8)
def gammatone_sections(rate: float, count: int) -> np.ndarray:
    """Fourth-order gammatones (Slaney 1993) as four biquads of unit gain at the centre: (count, 4, 6)."""
    centres = gammatone_centres(rate, count)[:, None]
    angle = 2 * np.pi * centres / rate
    radius = np.exp(-2 * np.pi * 1.019 * (_MIN_BANDWIDTH + centres / _EAR_Q) / rate)
    tilts = np.array([1, -1, 1, -1]) * np.sqrt(3 + np.array([1, 1, -1, -1]) * 2**1.5)
    zero = -radius * (np.cos(angle) + tilts * np.sin(angle))
    a1 = -2 * radius * np.cos(angle)
    a2 = radius**2
    delay = np.exp(-1j * angle)
    gain = np.abs((1 + a1 * delay + a2 * delay**2) / (1 + zero * delay))
    return np.stack(np.broadcast_arrays(gain, gain * zero, 0.0, 1.0, a1, a2), axis=-1)


@functools.lru_cache(8)
def gammatone_start(rate: float, count: int) -> np.ndarray:
    """For each filter, the matrix from a signal's first four samples to its first four outputs: (count, 4, 4)."""
    delays = np.array([np.eye(4, k=-delay) for delay in range(3)])
    sections = gammatone_sections(rate, count)
    biquads = np.linalg.solve(np.tensordot(sections[..., 3:], delays, 1), np.tensordot(sections[..., :3], delays, 1))
    return functools.reduce(np.matmul, biquads.swapaxes(0, 1))


def gammatone(signals: np.ndarray, rate: float, count: int) -> np.ndarray:
    """The outputs of a gammatone filter bank, from (..., samples) to (count, ..., samples)."""
    from .biquads import filter_bank

    channels = filter_bank(as_rows(signals.astype(np.float32, copy=False)), gammatone_sections(rate, count))
    return channels.reshape(count, *signals.shape)


def two_channels(signals: np.ndarray, rate: float, *, as_published: bool) -> np.ndarray:
    """The band of 70 to 1,000 Hz, and a rectified channel.

    Tolonen and Karjalainen (2000) rectify what lies above that band, and then take the band. MIRtoolbox rectifies the
    band, and then takes what lies above.
    """
    butter = scipy.signal.butter
    sosfilt = scipy.signal.sosfilt
    edges, kind = ([1000, 10000], "bandpass") if rate > 20000 else (1000, "highpass")
    low = butter(4, [70, 1000], "bandpass", fs=rate, output="sos")
    high = butter(2, edges, kind, fs=rate, output="sos")
    before, after = (high, low) if as_published else (low, high)
    return np.stack([sosfilt(low, signals), sosfilt(after, np.maximum(sosfilt(before, signals), 0))]).astype(np.float32)
