"""Resampling with the response of soxr's quality HQ, block by block."""

import itertools
from collections.abc import Callable, Iterable, Iterator

import numpy as np

Resampler = Callable[[np.ndarray, bool], np.ndarray]
"""From a signal's next float32 block, and whether it is the last, to the output that it completes."""

USUAL_SOURCE_RATES = (22050, 32000, 44100, 48000, 88200, 96000)
LOW_RATES = (11025, 22050)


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
