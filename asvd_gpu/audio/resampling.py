"""Resampling with soxr, block by block."""

from collections.abc import Iterable, Iterator

import numpy as np


def resampled_length(length: int, source_rate: int, rate: int) -> int:
    return int(length / (source_rate / rate) + 0.5)  # As soxr rounds.


def resample(blocks: Iterable[np.ndarray], source_rate: float, rate: float) -> Iterator[np.ndarray]:
    import soxr

    stream = soxr.ResampleStream(source_rate, rate, 1, dtype="float32", quality="HQ")
    for block in blocks:
        if len(resampled := stream.resample_chunk(block)):
            yield resampled
    if len(resampled := stream.resample_chunk(np.empty(0, np.float32), last=True)):
        yield resampled
