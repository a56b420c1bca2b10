"""Recurrence counts of a batch of frames."""

import cupy
import numpy as np

from ...dsp.embedding import FRAME
from ..requests import Method, RecurrenceRequest, RecurrenceResult
from .launch import fetch, launch, starts

RECURRENCE_THREADS = 128  # A multiple of 32, up to the kernel's MAX_THREADS.


def recurrence_batch(requests: list[RecurrenceRequest], _: Method) -> list[RecurrenceResult]:
    embedding = requests[0].embedding
    frames = np.concatenate([request.frames for request in requests], dtype=np.float32)
    thresholds = np.concatenate([request.thresholds for request in requests], dtype=np.float32)
    assert frames.shape[1] == FRAME and len(frames)
    states = embedding.states(FRAME)
    first_lag = embedding.theiler + 1
    blocks_per_frame = -(-(states - first_lag) // RECURRENCE_THREADS)
    counts = cupy.zeros((len(frames), states), dtype=np.uint16)
    numbers = map(int, (embedding.m, embedding.tau, first_lag, blocks_per_frame))
    arguments = cupy.asarray(frames), cupy.asarray(thresholds), *numbers, counts
    launch("recurrence.count_recurrences", (len(frames) * blocks_per_frame,), RECURRENCE_THREADS, *arguments)
    borders = starts([len(request.frames) for request in requests])[1:-1]
    return [RecurrenceResult(part, "cuda") for part in np.split(fetch(counts), borders)]
