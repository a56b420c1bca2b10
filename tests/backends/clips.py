"""Whole clips for a GPU, and what the CPU makes of them."""

import numpy as np

from asvd_gpu.audio.excerpt import select
from asvd_gpu.audio.recording import ArrayRecording, FileRecording
from asvd_gpu.backends.clips import prepare
from asvd_gpu.backends.requests import Method
from asvd_gpu.batch.spec import ExtractionSpec
from asvd_gpu.dsp.arrays import offsets
from asvd_gpu.features import resolve
from asvd_gpu.settings import Settings
from tests import sounds


def work_for(features, **settings):
    spec = ExtractionSpec(resolve(features), Settings(**settings))
    return spec.front_end_work(spec.sets)


ENVELOPES = work_for("dfa")  # Every run also asks for the envelope that shows pauses.


def of_bytes(content, offset=0, duration="all", work=ENVELOPES):
    return prepare(select(FileRecording(sounds.Memory(content)), offset, duration), work)


def of_samples(samples, rate, offset=0, duration="all", work=ENVELOPES):
    return prepare(select(ArrayRecording(samples, rate), offset, duration), work)


def signals_of(cuda, requests, rate):
    """Each clip's signal as the device has it."""
    batch, _ = cuda.clips.load_clips([cuda.jobs.Job(request, Method()) for request in requests])
    signals = batch.signals[rate]
    return [signals.signal(number).get() for number in range(len(requests))]


def decoded(cuda, stretches):
    """The signal of each stretch of an MP3, all of which need the same subbands, and whether it is irregular."""
    cupy, sizes = cuda.mp3.cupy, [len(each.data) for each in stretches]
    data = cupy.asarray(np.concatenate([each.data for each in stretches]))
    found = cuda.mp3.Decoded(data, offsets(sizes)[:-1].tolist(), stretches, stretches[0].bank.channels)
    borders = offsets([each.length for each in stretches])
    found.synthesise(stretches, samples := cupy.empty(int(borders[-1]), np.float32), borders[:-1])
    return np.split(samples.get(), borders[1:-1]), found.is_irregular.get()
