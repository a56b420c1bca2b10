"""Descriptors of recurrence time and frequency histograms."""

import numpy as np

from ..backends.base import RecurrenceRequest
from ..dsp.curve_descriptors import describe_curves
from ..dsp.embedding import FRAME, RATE, frequency_histograms, prepare, time_histograms
from ..dsp.frames import cut, sections, spans
from ..settings import RECURRENCE_SETTINGS
from .bag_of_frames import bag_columns, bag_values
from .base import Clip, FeatureSet, Values

# Enough frames to fill a GPU in one call; few enough to describe within the processor's cache.
_COUNTED_AT_ONCE, _DESCRIBED_AT_ONCE = 1024, 64


def _compute(clip: Clip) -> Values:
    embedding = clip.settings.embedding
    by_time, by_frequency = [], []
    long_blocks = sections(clip.blocks(RATE), _COUNTED_AT_ONCE * FRAME // 2)
    for samples, starts in spans(long_blocks, FRAME, FRAME // 2, 2 * _COUNTED_AT_ONCE):
        frames, thresholds = prepare(cut(samples, starts, FRAME), embedding)
        if not (sounding := thresholds > 0).any():
            continue
        (result,) = clip.backend.recurrences([RecurrenceRequest(frames[sounding], thresholds[sounding])], embedding)
        clip.used_gpu |= result.backend == "cuda"
        for first in range(0, len(result.counts), _DESCRIBED_AT_ONCE):
            lags = time_histograms(result.counts[first : first + _DESCRIBED_AT_ONCE])
            # The paper equates lag 278 with 3,000 Hz, which reads lag k as bin k of the frame's spectrum.
            by_time.append(describe_curves(np.pad(lags, ((0, 0), (1, FRAME - 1 - lags.shape[1]))), RATE / FRAME))
            by_frequency.append(
                describe_curves(frequency_histograms(lags, FRAME, embedding.theiler), RATE / (2 * FRAME))
            )
    return bag_values("time_", by_time) | bag_values("freq_", by_frequency)


RECURRENCE = FeatureSet(
    name="recurrence",
    version=1,
    summary="Histograms of the lags at which the waveform's states recur",
    source="Serrà et al. 2011",
    columns=(*bag_columns("time_", "Time histogram"), *bag_columns("freq_", "Frequency histogram")),
    compute=_compute,
    settings=RECURRENCE_SETTINGS,
    uses_gpu=True,
)
