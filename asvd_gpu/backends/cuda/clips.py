"""From the audio of a batch of clips to the results of their front ends, which run once for all formats."""

import collections
from collections.abc import Callable

import cupy
import numpy as np

from ...dsp.arrays import Array
from ...dsp.clips import ClipBatch
from ...dsp.resampling.lengths import resampled_length
from ...dsp.signals import Signals
from ..clips import Mp3Clip, SampleClip
from .jobs import Job
from .launch import fetch
from .mp3_signals import load_mp3s
from .operations import DeviceOperations
from .samples import load_samples

Loader = Callable[[list[Job], dict[int, Signals], DeviceOperations], tuple[Array, list[Array]]]
"""Writes the signals of clips with one source rate. It returns which of them are irregular, so that the CPU has to
judge them, and their full-band envelopes if those are needed."""
_LOADERS: dict[type, Loader] = {Mp3Clip: load_mp3s, SampleClip: load_samples}


def clip_batch(jobs: list[Job]) -> list[tuple | None]:
    """For each clip, the result of each front end."""
    batch, is_irregular = load_clips(jobs)
    results = [front_end(batch) for front_end in jobs[0].request.work.front_ends]
    is_left_out = fetch(is_irregular).tolist()
    batch.fetch_results()
    return [None if flag else own for flag, own in zip(is_left_out, zip(*results))]


def load_clips(jobs: list[Job]) -> tuple[ClipBatch, Array]:
    """The clips with their signals, and which of them are irregular."""
    requests = [job.request for job in jobs]
    work = requests[0].work
    operations = DeviceOperations()
    is_irregular = cupy.zeros(len(jobs), dtype=np.int32)
    signals = {}
    for rate in work.rates:
        lengths = [resampled_length(each.source_length, each.source_rate, rate) for each in requests]
        signals[rate] = Signals.zeros(np.array(lengths), like=is_irregular)

    groups = collections.defaultdict(list)
    for number, request in enumerate(requests):
        groups[type(request), request.source_rate].append(number)
    envelopes: dict[int, Array] = {}
    for (kind, _), numbers in groups.items():
        targets = {rate: each.select(numbers) for rate, each in signals.items()}
        is_irregular[np.array(numbers)], own = _LOADERS[kind]([jobs[number] for number in numbers], targets, operations)
        envelopes.update(zip(numbers, own))
    for each in signals.values():
        each.remove_rounding_noise()
    durations = np.array([request.seconds for request in requests])
    in_order = [envelopes[number] for number in sorted(envelopes)]
    return ClipBatch(signals, durations, in_order, work.settings, operations), is_irregular
