"""Descriptors of recurrence time and frequency histograms."""

import functools
from collections.abc import Iterator

import numpy as np

from ..backends.requests import RecurrenceRequest, RecurrenceResult
from ..dsp.curve_descriptors import describe_curves
from ..dsp.embedding import FRAME, RATE, frequency_histograms, prepare, time_histograms
from ..dsp.frames import cut, sections, spans
from ..dsp.operations import Operations
from ..settings import RECURRENCE_SETTINGS
from .base import Clip, Deferred, FeatureSet, Values
from .shared.bag_of_frames import bag_columns, bag_values

# Enough frames to fill a GPU in one call; few enough to describe within the processor's cache.
_COUNTED_AT_ONCE = 1024
_DESCRIBED_AT_ONCE = 64


def _compute(clip: Clip) -> Deferred:
    describe = functools.partial(_describe, clip.operations, clip.settings.embedding.theiler)
    return Deferred(_requests(clip), _summarise, describe)


def _requests(clip: Clip) -> Iterator[RecurrenceRequest]:
    embedding = clip.settings.embedding
    long_blocks = sections(clip.blocks(RATE), _COUNTED_AT_ONCE * FRAME // 2)
    for samples, starts in spans(long_blocks, FRAME, FRAME // 2, 2 * _COUNTED_AT_ONCE):
        frames, thresholds = prepare(cut(samples, starts, FRAME), embedding)
        if (sounding := thresholds > 0).any():
            yield RecurrenceRequest(frames[sounding], thresholds[sounding], embedding)


def _describe(operations: Operations, theiler: int, result: RecurrenceResult) -> tuple[list, list]:
    by_time = []
    by_frequency = []
    for first in range(0, len(result.counts), _DESCRIBED_AT_ONCE):
        lags = time_histograms(result.counts[first : first + _DESCRIBED_AT_ONCE])
        # The paper equates lag 278 with 3,000 Hz, which reads lag k as bin k of the frame's spectrum.
        over_time = operations.as_spectrogram(np.pad(lags, ((0, 0), (1, FRAME - 1 - lags.shape[1]))))
        over_frequency = operations.as_spectrogram(frequency_histograms(lags, FRAME, theiler))
        by_time.append(describe_curves(over_time, FRAME, RATE / FRAME))
        by_frequency.append(describe_curves(over_frequency, FRAME, RATE / (2 * FRAME)))
    return by_time, by_frequency


def _summarise(parts: list[tuple[list, list]]) -> Values:
    by_time, by_frequency = ([each for part in parts for each in part[kind]] for kind in range(2))
    return bag_values("time_", by_time) | bag_values("freq_", by_frequency)


RECURRENCE = FeatureSet(
    name="recurrence",
    version=2,
    summary="Histograms of the lags at which the waveform's states recur",
    source="Serrà et al. 2011",
    columns=(*bag_columns("time_", "Time histogram"), *bag_columns("freq_", "Frequency histogram")),
    compute=_compute,
    settings=RECURRENCE_SETTINGS,
    uses_gpu=True,
    rates=(RATE,),
)
