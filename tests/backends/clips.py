"""Whole clips for the kernels, and what the CPU makes of them."""

import numpy as np

from asvd_gpu.audio.excerpt import select
from asvd_gpu.audio.recording import ArrayRecording, FileRecording
from asvd_gpu.backends.clips import prepare
from asvd_gpu.dsp.envelope import box_deviations, floored
from tests import sounds


def of_bytes(content, offset=0, duration="all"):
    return prepare(select(FileRecording(sounds.Memory(content)), offset, duration))


def of_samples(samples, rate, offset=0, duration="all"):
    return prepare(select(ArrayRecording(samples, rate), offset, duration))


def cpu_envelope(excerpt):
    return floored(box_deviations(excerpt.blocks(11025), 110)[: round(100 * excerpt.seconds)])


def each_clips(cuda, batch, array):
    return np.split(cuda.launch.fetch(array), batch.first_boxes[1:])
