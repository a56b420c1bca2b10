"""Signals from decoded samples."""

import cupy
import numpy as np

from ...dsp.arrays import Array
from ...dsp.envelope import BOXES_A_SECOND
from ...dsp.resampling.blocks import LOW_RATES
from ...dsp.resampling.spectral import resample_batch, source_gap
from ...dsp.signals import Signals, split_runs
from ..clips import SAMPLE_TYPES
from .jobs import Job
from .launch import thread_per_item
from .operations import DeviceOperations


def load_samples(
    jobs: list[Job], targets: dict[int, Signals], operations: DeviceOperations
) -> tuple[Array, list[Array]]:
    """The `clips.Loader` for `SampleClip`."""
    source_rate = jobs[0].request.source_rate
    is_irregular = cupy.zeros(len(jobs), dtype=np.int32)
    lengths = np.array([job.request.source_length for job in jobs])
    mono = Signals.zeros(lengths, is_irregular, source_gap(source_rate))
    for number, job in enumerate(jobs):
        _mix(job, mono.signal(number), is_irregular[number : number + 1])
    resample_batch(mono, source_rate, targets, operations)
    if not jobs[0].request.work.needs_full_band_envelope:
        return is_irregular, []
    # At a lower rate, a box would have too few samples.
    signals = mono if source_rate >= LOW_RATES[-1] else targets[LOW_RATES[-1]]
    size = max(source_rate, LOW_RATES[-1]) / BOXES_A_SECOND
    return is_irregular, split_runs(signals.box_deviations(size, operations.samples_at_once), signals.box_counts(size))


def _mix(job: Job, mono: Array, is_irregular: Array) -> None:
    samples = job.request.samples
    steps = (stride // samples.itemsize for stride in samples.strides)
    layout = SAMPLE_TYPES.index(samples.dtype.type), len(mono), samples.shape[1], *steps
    thread_per_item("samples.mix", [len(mono)], job.uploaded[0], *layout, mono, is_irregular)
