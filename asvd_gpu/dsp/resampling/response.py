"""Measures the response of soxr's quality HQ, which our own resamplers repeat."""

import numpy as np
import soxr

START_SAMPLES = 128
"""Each of soxr's own stages drops what rings before time 0, which moves so many first samples by up to 2%."""
_IMPULSES = 32
_IMPULSE_SPACING = 8191


def soxr_gains(source_rate: int, rate: int, points: int, reach: int) -> np.ndarray:
    """soxr's gain at each bin of an FFT of `points` samples at `rate`, from `reach` of them on each side of an impulse.

    It is the mean over impulses at many phases, in which soxr's rounding and its aliases cancel.
    """
    positions = _IMPULSE_SPACING * np.arange(1, _IMPULSES + 1)
    impulses = np.zeros(positions[-1] + _IMPULSE_SPACING, np.float32)
    impulses[positions] = 1
    times = positions * (rate / source_rate)
    firsts = np.rint(times).astype(int) - reach
    responses = soxr.resample(impulses, source_rate, rate)[firsts[:, None] + np.arange(2 * reach)]
    advances = np.exp(2j * np.pi * np.outer(times - firsts, np.fft.fftfreq(points)))
    spectra = np.fft.fft(responses.astype(np.float64), points) * advances
    return spectra.real.mean(axis=0) * source_rate / rate
