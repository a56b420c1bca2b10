"""Recurrence counts of a batch of frames."""

import cupy
import numpy as np

from ...dsp.arrays import offsets
from ...dsp.embedding import FRAME
from ..requests import RecurrenceResult
from .jobs import Job
from .launch import fetch, launch

RECURRENCE_THREADS = 128  # A multiple of 32, up to the kernel's MAX_THREADS.


def recurrence_batch(jobs: list[Job]) -> list[RecurrenceResult]:
    """The answer to each `RecurrenceRequest`."""
    requests = [job.request for job in jobs]
    embedding = requests[0].embedding
    frames = np.concatenate([job.uploaded[0] for job in jobs]).view(np.float32).reshape(-1, FRAME)
    thresholds = np.concatenate([request.thresholds for request in requests], dtype=np.float32)
    states = embedding.states(FRAME)
    first_lag = embedding.theiler + 1
    blocks_per_frame = -(-(states - first_lag) // RECURRENCE_THREADS)
    counts = cupy.zeros((len(frames), states), dtype=np.uint16)
    numbers = map(int, (embedding.m, embedding.tau, first_lag, blocks_per_frame))
    arguments = frames, cupy.asarray(thresholds), *numbers, counts
    launch("recurrence.count_recurrences", (len(frames) * blocks_per_frame,), RECURRENCE_THREADS, *arguments)
    borders = offsets([len(request.frames) for request in requests])[1:-1]
    return [RecurrenceResult(part, "cuda") for part in np.split(fetch(counts), borders)]
