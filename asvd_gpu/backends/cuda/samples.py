"""Envelopes from decoded samples."""

import cupy
import numpy as np

from ...audio.polyphase import polyphase
from ...dsp.envelope import RATE
from ..clips import SAMPLE_TYPES, SampleClip
from .envelopes import Envelopes
from .launch import DeviceArray, starts, structs, thread_per_item, upload

ERROR_SHARE = 2e-7
"""Of the source's level nearby. soxr rounds in its own way, which moves a box by a third of this, and seldom by twice
as much. A near tie is judged by the sum over its three boxes."""


def sample_envelopes(requests: list[SampleClip]) -> Envelopes:
    batch = Envelopes(requests)
    mono, first_monos = _mix(requests, batch), starts(batch.source_lengths)[:-1]
    zeros = np.zeros(len(requests), int)
    jobs = structs(first_monos, zeros, batch.source_lengths, batch.first_samples, zeros, batch.lengths)
    signal = cupy.empty(int(batch.lengths.sum()), dtype=np.float32)
    batch.resample(jobs, batch.lengths, mono, signal)
    batch.measure(signal)
    if batch.source_rate != RATE:
        errors, ends = _error_bounds(batch, jobs, mono), cupy.zeros(len(requests), dtype=np.int32)
        thread_per_item(
            "envelope.find_near_ties", batch.box_counts, batch.clips, batch.values, errors, batch.peaks, ends
        )
        thread_per_item("envelope.mark_up_to", batch.box_counts, batch.clips, ends, batch.is_doubtful)
    return batch


def _mix(requests: list[SampleClip], batch: Envelopes) -> DeviceArray:
    arrays, frames = [each.samples for each in requests], batch.source_lengths
    data, first_bytes = upload(arrays)
    kinds, channels = [SAMPLE_TYPES.index(each.dtype.type) for each in arrays], [each.shape[1] for each in arrays]
    steps = np.array([np.floor_divide(each.strides, each.itemsize) for each in arrays]).T
    sources = structs(first_bytes, kinds, frames, channels, *steps, starts(frames)[:-1])
    mono = cupy.empty(int(frames.sum()), dtype=np.float32)
    thread_per_item("samples.mix", frames, sources, data, mono, batch.is_irregular)
    return mono


def _error_bounds(batch: Envelopes, jobs: DeviceArray, mono: DeviceArray) -> DeviceArray:
    powers, errors = cupy.empty(len(batch.values), dtype=np.float32), cupy.empty(len(batch.values), dtype=np.float64)
    period = polyphase(batch.source_rate)[:2]
    thread_per_item("samples.measure_sources", batch.box_counts, batch.clips, jobs, *period, mono, powers)
    thread_per_item("envelope.bound_errors", batch.box_counts, batch.clips, powers, ERROR_SHARE, errors)
    return errors
