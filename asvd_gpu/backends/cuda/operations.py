"""The front ends' array code with CuPy. Only the scans for peaks need kernels."""

from collections.abc import Callable

import cupy
import numpy as np

from ...dsp.arrays import Array
from ...dsp.operations import Operations
from ...dsp.spectrogram import Framing, Peaks, Spectrogram
from ...dsp.spectrum import next_power_of_two
from . import device
from .launch import thread_per_item, wait


class DeviceOperations(Operations):
    """`Operations` on a GPU."""

    def __init__(self) -> None:
        self.samples_at_once = device.samples_at_once()

    def rfft(self, rows: Array, size: int) -> Array:
        return _transform(cupy.fft.rfft, rows, size, size, np.float32)

    def irfft(self, spectra: Array, size: int) -> Array:
        return _transform(cupy.fft.irfft, spectra, size // 2 + 1, size, np.complex64)

    def fft_size(self, at_least: int) -> int:
        return next_power_of_two(at_least)

    def mask_above(self, curves: Array, floors: Array, dips: Array, interior: bool) -> Array:
        count, points = curves.shape
        mask = cupy.zeros((points, count), dtype=np.bool_)
        arguments = curves.T.copy(), points, count, floors, dips, int(interior), mask
        thread_per_item("peaks.mask_above", [count], *arguments)
        return mask.T

    def spectrogram(self, samples: Array, starts: np.ndarray, framing: Framing) -> Spectrogram:
        return DeviceSpectrogram(super().spectrogram(samples, starts, framing).magnitudes)


class DeviceSpectrogram(Spectrogram):
    """A `Spectrogram` on a GPU."""

    def roughness_and_irregularity(self, contrasts: Array, bin_width: float) -> Array:
        frames, bins = self.magnitudes.shape
        positions, heights = cupy.empty((2, bins // 2 + 1, frames), dtype=np.float32)
        results = cupy.empty((2, frames), dtype=np.float32)
        arguments = self.magnitudes.T.copy(), bins, frames, contrasts, bin_width
        thread_per_item("peaks.roughness_and_irregularity", [frames], *arguments, positions, heights, results)
        return results

    def prominent_peaks(self, first: int, end: int) -> Peaks:
        wait()  # Their number has to reach the host, and CuPy would spin until the device has caught up.
        return super().prominent_peaks(first, end)


def _transform(function: Callable[[Array, int], Array], rows: Array, width: int, size: int, dtype: type) -> Array:
    """A transform of `size` points of each of (..., points), which are padded to `width`.

    cuFFT needs a plan for each number of rows. So that number is rounded up, to one of two in each octave.
    """
    count = rows.size // rows.shape[-1]
    step = max(next_power_of_two(count) // 4, 1)
    padded = cupy.zeros((count + -count % step, width), dtype=dtype)
    padded[:count, : rows.shape[-1]] = rows.reshape(count, -1)
    return function(padded, size)[:count].reshape(*rows.shape[:-1], -1)
