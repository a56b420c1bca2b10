"""The steps of the front ends that touch every sample, as plain float32 array code.

This form defines the results, and but for the scans for peaks is gathering, FFTs, matrix products and reductions.
`fused.operations` gives the same with kernels, and its tests hold it against this one.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from .autocorrelation import strongest_periods
from .frames import Blocks, cut, padded, spans
from .spectrogram import Framing, Spectrogram
from .spectrum import next_power_of_two

_SAMPLES_AT_ONCE = 1 << 20  # Smaller blocks would fit a cache, but cost more in Python than that saves.
_RESPONSE_SAMPLES = 1 << 14  # The lowest gammatone has long died away by then.


class Operations:
    """The arithmetic of the sets' front ends, in plain array form.

    Signals are contiguous float32 arrays, and `starts` are those of complete frames in them.
    """

    def stft(self, blocks: Blocks, framing: Framing) -> Iterator[Spectrogram]:
        """The spectra of a stream's complete frames, a block of frames at a time."""
        blocks = padded(blocks, framing.padding, framing.padding) if framing.padding else blocks
        for samples, starts in spans(blocks, framing.size, framing.hop, max(_SAMPLES_AT_ONCE // framing.fft_size, 16)):
            yield self.spectrogram(samples, starts, framing)

    def spectrogram(self, samples: np.ndarray, starts: np.ndarray, framing: Framing) -> Spectrogram:
        """The spectra of these frames."""
        frames = cut(samples, starts, framing.size) * framing.window
        return Spectrogram(np.abs(scipy.fft.rfft(frames, framing.fft_size)))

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

    def energies(self, samples: np.ndarray, starts: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Each frame's sum of squares, with a weight for each of its samples."""
        return np.square(cut(samples, starts, len(weights))) @ weights

    def zero_crossings(self, samples: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
        """How often neighbouring samples of each frame have opposite signs. A sample of exactly 0 crosses nothing."""
        signs = np.sign(cut(samples, starts, size))
        return (signs[:, 1:] * signs[:, :-1] < 0).sum(axis=1, dtype=np.float32)

    def rectified_sums(self, signal: np.ndarray, sections: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Two weighted sums over each box of the sum of a filter bank's rectified outputs: (boxes, 2).

        `sections` has the shape (channels, 4, 6), as in SciPy. A channel's biquads have the same poles, and no third
        numerator coefficient. `weights` has the shape (2, samples in a box). The last box may be incomplete.
        """
        impulse = scipy.signal.unit_impulse(_RESPONSE_SAMPLES)
        size = next_power_of_two(len(signal) + _RESPONSE_SAMPLES)
        spectrum = scipy.fft.rfft(signal, size)
        box = weights.shape[1]
        total = np.zeros(len(signal) + -len(signal) % box, np.float32)
        for channel in sections:
            response = scipy.signal.sosfilt(channel, impulse).astype(np.float32)
            total[: len(signal)] += np.abs(scipy.fft.irfft(spectrum * scipy.fft.rfft(response, size))[: len(signal)])
        return total.reshape(-1, box) @ weights.T.astype(np.float32)

    def autocorrelations(self, curve: np.ndarray, starts: np.ndarray, size: int, lags: int) -> np.ndarray:
        """Each frame's linear autocorrelation without its mean, over that at lag 0, in the shape (frames, lags)."""
        frames = cut(curve, starts, size)
        fft_size = scipy.fft.next_fast_len(size + lags, real=True)
        spectra = scipy.fft.rfft(frames - frames.mean(axis=1, keepdims=True), fft_size)
        correlations = scipy.fft.irfft(np.square(spectra.real) + np.square(spectra.imag), fft_size)[:, :lags]
        return correlations / correlations[:, :1]

    def strongest_lags(self, correlations: np.ndarray, first_lag: int) -> np.ndarray:
        """For each frame of (frames, lags), the fractional lag of the highest peak that is no multiple of another.

        It is NaN for a frame without a peak.
        """
        return strongest_periods(correlations, first_lag + np.arange(correlations.shape[1]), 1)[:, 0]
