"""A batch's signals at the envelope's rate, and their way to the integer grid."""

import functools
from collections.abc import Sequence

import cupy
import numpy as np

from ...audio.mixing import AUDIBLE
from ...audio.silence import LONG_PAUSE_BOXES, QUIET_BELOW
from ...dsp.envelope import FLOOR, RATE
from ...dsp.resampling.lengths import resampled_length
from ...dsp.resampling.soxr_weights import polyphase
from ..clips import ClipRequest
from .graphs import Series
from .launch import DeviceArray, starts, structs, thread_per_item, warp_per_job


class Envelopes:
    """The envelopes of a batch of clips with one source rate.

    The caller lays the signals out as `clips` says, and calls `measure`.
    """

    def __init__(self, requests: Sequence[ClipRequest]) -> None:
        self.source_rate = requests[0].source_rate
        self.source_lengths = np.array([each.source_length for each in requests])
        self.lengths = np.array([resampled_length(each.source_length, each.source_rate, RATE) for each in requests])
        self.box_counts = np.array([each.boxes for each in requests])
        self.first_samples, self.first_boxes = starts(self.lengths)[:-1], starts(self.box_counts)[:-1]
        self.clips = structs(self.first_samples, self.lengths, self.first_boxes, self.box_counts)
        total = int(self.box_counts.sum())
        self.values = cupy.empty(total, dtype=np.float64)
        self.series = Series(cupy.empty(total, dtype=np.int64), self.box_counts)
        self.is_irregular = cupy.zeros(len(requests), dtype=np.int32)
        """For each clip: the CPU has to judge all of it."""

    def measure(self, signal: DeviceArray) -> None:
        thread_per_item("envelope.box_deviations", self.box_counts, self.clips, signal, self.values)
        results = self.series.heights, self.is_irregular
        # Twice the CPU's bar, which the peak of the samples has then surely passed; and a margin for rounding.
        bars = 2 * AUDIBLE, 1.01 * QUIET_BELOW, LONG_PAUSE_BOXES
        warp_per_job("envelope.to_grid", len(self.lengths), self.clips, self.values, FLOOR, *bars, *results)

    def resample(self, jobs: DeviceArray, counts: np.ndarray, sources: DeviceArray, signal: DeviceArray) -> None:
        """Runs the resampling kernel. `jobs` are its `Resampling` structs."""
        thread_per_item("samples.resample", counts, jobs, *_polyphase(self.source_rate), sources, signal)


@functools.cache
def _polyphase(source_rate: int) -> tuple:
    *shape, weights, start_weights = polyphase(source_rate)
    return *shape, cupy.asarray(weights), cupy.asarray(start_weights)
