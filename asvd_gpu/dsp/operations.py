"""The steps of the front ends that touch every sample, as plain float32 array code.

This form defines the results, and but for the scans for peaks is gathering, FFTs, matrix products and reductions.
`fused.operations` gives the same with kernels, and its tests hold it against this one. A GPU runs this form with CuPy.
"""

import functools
from collections.abc import Iterator

import numpy as np
import scipy

from . import peaks
from .arrays import Array, beside
from .autocorrelation import enhance, highest_peak
from .frames import Blocks, cut, padded, spans, starts_in_rows
from .spectrogram import Framing, Spectrogram
from .spectrum import next_power_of_two

_RESPONSE_TIME_CONSTANTS = 30  # A gammatone's response has then fallen to a billionth.
_FILTER_NOISE_BELOW = 1e-6
_FORGOTTEN_BELOW = 1e-16


class Operations:
    """The arithmetic of the sets' front ends, in plain array form.

    Signals are contiguous float32 arrays, and `starts`, which are always the host's, are those of complete frames.
    """

    samples_at_once = 1 << 20  # Smaller blocks would fit a cache, but cost more in Python than that saves.

    def rfft(self, rows: Array, size: int) -> Array:
        """The FFT of real rows, which are padded to `size`."""
        return scipy.fft.rfft(rows, size)

    def irfft(self, spectra: Array, size: int) -> Array:
        """The real rows of `size` samples that have these spectra, which are padded as needed."""
        return scipy.fft.irfft(spectra, size)

    def fft_size(self, at_least: int) -> int:
        """A size at which an FFT is fast."""
        return scipy.fft.next_fast_len(at_least, real=True)

    def mask_above(self, curves: Array, floors: Array, dips: Array, interior: bool) -> Array:
        """See `peaks.mask_above`."""
        return peaks.mask_above(curves, floors, dips, interior)

    def frames_at_once(self, framing: Framing) -> int:
        """How many frames a block of a spectrogram has."""
        return max(self.samples_at_once // framing.fft_size, 16)

    def stft(self, blocks: Blocks, framing: Framing) -> Iterator[Spectrogram]:
        """The spectra of a stream's complete frames, a block of frames at a time."""
        blocks = padded(blocks, framing.padding, framing.padding) if framing.padding else blocks
        for samples, starts in spans(blocks, framing.size, framing.hop, self.frames_at_once(framing)):
            yield self.spectrogram(samples, starts, framing)

    def spectrograms(self, samples: Array, starts: np.ndarray, framing: Framing) -> Iterator[Spectrogram]:
        """The spectra of these frames, a block of frames at a time."""
        step = self.frames_at_once(framing)
        for first in range(0, len(starts), step):
            yield self.spectrogram(samples, starts[first : first + step], framing)

    def spectrogram(self, samples: Array, starts: np.ndarray, framing: Framing) -> Spectrogram:
        """The spectra of these frames."""
        frames = cut(samples, starts, framing.size) * beside(samples, framing.window)
        return Spectrogram(np.abs(self.rfft(frames, framing.fft_size)))

    def as_spectrogram(self, curves: np.ndarray) -> Spectrogram:
        """Curves that are already there, in the shape (frames, bins), to be measured like spectra."""
        return Spectrogram(curves.astype(np.float32, copy=False))

    def onset_curves(self, samples: np.ndarray, starts: np.ndarray, framing: Framing) -> np.ndarray:
        """The high-frequency content, and the bins' distance from where steady sinusoids would be: (2, frames).

        Before the first frame is silence. Essentia rotates frames by half their length, so its phase of 0 there
        alternates in sign for us.
        """
        spectra = scipy.fft.rfft(cut(samples, starts, framing.size) * framing.window, framing.fft_size)
        magnitudes = np.abs(spectra)
        before = np.resize(np.array([1, -1], np.complex64), spectra.shape[1])
        phases = np.concatenate([[before, before], (spectra + 1e-30) / (magnitudes + 1e-30)])
        expected = np.pad(magnitudes[:-1], ((1, 0), (0, 0))) * phases[1:-1] ** 2 * phases[:-2].conj()
        return np.stack([magnitudes @ framing.frequencies.astype(np.float32), np.abs(spectra - expected).sum(axis=1)])

    def energies(self, samples: Array, starts: np.ndarray, weights: np.ndarray) -> Array:
        """Each frame's sum of squares, with a weight for each of its samples."""
        step = max(self.samples_at_once // len(weights), 1)
        blocks = np.split(starts, range(step, len(starts), step))
        weights = beside(samples, weights)
        return np.concatenate([np.square(cut(samples, block, len(weights))) @ weights for block in blocks])

    def zero_crossings(self, samples: Array, starts: np.ndarray, size: int) -> Array:
        """How often neighbouring samples of each frame have opposite signs. A sample of exactly 0 crosses nothing."""
        signs = np.sign(cut(samples, starts, size))
        return (signs[:, 1:] * signs[:, :-1] < 0).sum(axis=1, dtype=np.float32)

    def rectified_sums(self, signals: Array, sections: np.ndarray, weights: np.ndarray) -> Array:
        """Two weighted sums over each box of the sum of a filter bank's rectified outputs: (signals, boxes, 2).

        `sections` has the shape (channels, 4, 6), as in SciPy. A channel's biquads have the same poles, and no third
        numerator coefficient. `weights` has the shape (2, samples in a box). The last box may be incomplete.
        """
        count, length = signals.shape
        responses = beside(signals, _frequency_responses(sections.tobytes()))
        size = 2 * (responses.shape[1] - 1)
        overlap = size // 4
        starts = np.arange(0, length, size - overlap)
        extended = np.zeros((count, int(starts[-1]) + size), np.float32, like=signals)
        extended[:, overlap : overlap + length] = signals
        spectra = self.rfft(cut(extended.ravel(), starts_in_rows(extended, starts), size), size)
        total: Array = sum(np.abs(self.irfft(spectra * response, size)[:, overlap:]) for response in responses)
        box = weights.shape[1]
        boxes = np.zeros((count, length + -length % box), np.float32, like=signals)
        boxes[:, :length] = total.reshape(count, -1)[:, :length]
        sums = (boxes.reshape(-1, box) @ beside(signals, weights.T.astype(np.float32))).reshape(count, -1, 2)
        # The FFT spreads its rounding noise into digital silence, where it would pass for onsets.
        return sums * (sums >= _FILTER_NOISE_BELOW * sums.reshape(count, -1).max(axis=1)[:, None, None])

    def two_way_smooth(self, sums: Array, before: Array, turn: float, decay: float, gain: float) -> Array:
        """The two passes of `Smoother` over the boxes' `sums`, from (rows, boxes, 2) to float64 (rows, boxes).

        The forward pass starts from `before`, and the backward one from `turn` times the forward one's end.
        """
        sums = sums.astype(np.float64)
        past = _decaying_sums(np.concatenate([before[:, None], sums[..., 1]], axis=1), decay)
        future = _decaying_sums(np.concatenate([turn * past[:, -1:], sums[:, ::-1, 0]], axis=1), decay)
        return np.maximum(gain * (past[:, :-1] + future[:, :0:-1]), 0)

    def autocorrelations(self, curve: Array, starts: np.ndarray, size: int, lags: int) -> Array:
        """Each frame's linear autocorrelation without its mean, over that at lag 0, in the shape (frames, lags)."""
        frames = cut(curve, starts, size)
        fft_size = self.fft_size(size + lags)
        spectra = self.rfft(frames - frames.mean(axis=1, keepdims=True), fft_size)
        correlations = self.irfft(np.square(spectra.real) + np.square(spectra.imag), fft_size)[:, :lags]
        return correlations / correlations[:, :1]

    def strongest_lags(self, correlations: Array, first_lag: int) -> Array:
        """For each frame of (frames, lags), the fractional lag of the highest peak that is no multiple of another.

        It is NaN for a frame without a peak.
        """
        return first_lag + highest_peak(enhance(correlations, first_lag, self.mask_above), self.mask_above)


@functools.lru_cache(4)
def _frequency_responses(packed_sections: bytes) -> np.ndarray:
    """Each channel's response at the bins of an FFT that is four times as long as the slowest takes to die away."""
    sections = np.frombuffer(packed_sections).reshape(-1, 4, 6)
    time_constant = -2 / np.log(sections[..., 5].max())
    size = 4 * next_power_of_two(_RESPONSE_TIME_CONSTANTS * time_constant)
    responses = np.fft.rfft(sections[..., :3], size) / np.fft.rfft(sections[..., 3:], size)
    return responses.prod(axis=1).astype(np.complex64)


def _decaying_sums(rows: Array, decay: float) -> Array:
    """Replaces each value by itself plus `decay` times the new value before it. Each step doubles the reach."""
    distance = 1
    while distance < rows.shape[1] and decay**distance > _FORGOTTEN_BELOW:
        rows[:, distance:] += decay**distance * rows[:, :-distance]
        distance *= 2
    return rows
