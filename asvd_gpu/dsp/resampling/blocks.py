"""Resampling with the response of soxr's quality HQ, block by block."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

Resampler = Callable[[np.ndarray, bool], np.ndarray]
"""From a signal's next float32 block, and whether it is the last, to the output that it completes."""

USUAL_SOURCE_RATES = (22050, 32000, 44100, 48000, 88200, 96000)
LOW_RATES = (11025, 22050)
_NOISE_BELOW = 1e-6  # -120 dB. A resampler's rounding noise peaks near -134 dB.
_NOISE_BOX = 64


def make_resampler(source_rate: float, rate: float) -> Resampler:
    """A resampler between two rates: our own for the usual ones, where it is faster, and otherwise soxr."""
    if source_rate in USUAL_SOURCE_RATES and rate in LOW_RATES and rate < source_rate:
        from .two_stage import TwoStageResampler

        return TwoStageResampler(int(source_rate), int(rate)).feed
    import soxr

    return soxr.ResampleStream(source_rate, rate, 1, dtype="float32", quality="HQ").resample_chunk


def resample(blocks: Iterable[np.ndarray], source_rate: float, rate: float) -> Iterator[np.ndarray]:
    """The signal at `rate`, in blocks that are not empty."""
    return (block for _, block in resample_to_each(blocks, source_rate, [rate]))


def resample_to_each(
    blocks: Iterable[np.ndarray], source_rate: float, rates: Iterable[float]
) -> Iterator[tuple[float, np.ndarray]]:
    """Pairs of a rate and the signal's next block at that rate, from one pass over `blocks`."""
    resamplers = {rate: None if rate == source_rate else make_resampler(source_rate, rate) for rate in rates}
    for block in itertools.chain(blocks, [None]):
        source = np.empty(0, np.float32) if block is None else block
        for rate, resampler in resamplers.items():
            if len(output := resampler(source, block is None) if resampler else source):
                yield rate, output


def without_rounding_noise(blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """A resampler's blocks, in which digital silence is exactly 0 again. They are changed in place.

    An FFT spreads rounding noise from a sound into the silence beside it, and a descriptor that ignores the level
    would describe that noise. So a box of samples becomes 0 if it lies 120 dB under the peak of its own and the
    neighbouring blocks, each of which lasts for some seconds.
    """
    with_peaks = ((block, max(block.max(), -block.min())) for block in blocks)
    peak_before = 0.0
    for (block, peak), (_, peak_after) in itertools.pairwise(itertools.chain(with_peaks, [(np.empty(0), 0.0)])):
        floor = _NOISE_BELOW * max(peak_before, peak, peak_after)
        if len(starts := _NOISE_BOX * np.flatnonzero(np.abs(block[::_NOISE_BOX]) < floor)):
            boxes = np.minimum(starts[:, None] + np.arange(_NOISE_BOX), len(block) - 1)
            block[boxes[np.abs(block[boxes]).max(axis=1) < floor]] = 0
        yield block
        peak_before = peak
