"""Envelopes from decoded samples."""

import cupy
import numpy as np

from ..clips import SAMPLE_TYPES, SampleClip
from .envelopes import Envelopes
from .launch import DeviceArray, starts, structs, thread_per_item, upload


def sample_envelopes(requests: list[SampleClip]) -> Envelopes:
    batch = Envelopes(requests)
    mono = _mix(requests, batch)
    first_monos = starts(batch.source_lengths)[:-1]
    zeros = np.zeros(len(requests), int)
    jobs = structs(first_monos, zeros, batch.source_lengths, batch.first_samples, zeros, batch.lengths)
    signal = cupy.empty(int(batch.lengths.sum()), dtype=np.float32)
    batch.resample(jobs, batch.lengths, mono, signal)
    batch.measure(signal)
    return batch


def _mix(requests: list[SampleClip], batch: Envelopes) -> DeviceArray:
    arrays = [each.samples for each in requests]
    frames = batch.source_lengths
    data, first_bytes = upload(arrays)
    kinds = [SAMPLE_TYPES.index(each.dtype.type) for each in arrays]
    channels = [each.shape[1] for each in arrays]
    steps = np.array([np.floor_divide(each.strides, each.itemsize) for each in arrays]).T
    sources = structs(first_bytes, kinds, frames, channels, *steps, starts(frames)[:-1])
    mono = cupy.empty(int(frames.sum()), dtype=np.float32)
    thread_per_item("samples.mix", frames, sources, data, mono, batch.is_irregular)
    return mono
