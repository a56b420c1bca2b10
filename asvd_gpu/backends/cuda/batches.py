"""Sorts jobs into batches that fit the GPU, and computes them. An answer of None leaves a request to the CPU."""

import sys
from collections.abc import Callable

import numpy as np

from . import device
from .clips import clip_batch
from .graph_requests import graph_batch
from .jobs import Job
from .recurrence import recurrence_batch

_MAX_BATCH_REQUESTS = 1024  # The series of so many are within a grid's second dimension.
_OPERATIONS: dict[str, Callable[[list[Job]], list]] = {
    "clips": clip_batch,
    "graphs": graph_batch,
    "recurrences": recurrence_batch,
}


def compute(jobs: list[Job]) -> list:
    """The answers to jobs of one kind. Each batch fills the memory, and one that runs out of it is halved."""
    name, _ = jobs[0].request.batch_key()
    sizes = [job.request.device_bytes() for job in jobs]
    answers: list = []
    max_count = _MAX_BATCH_REQUESTS
    while (done := len(answers)) < len(jobs):
        count = max(int(np.searchsorted(np.cumsum(sizes[done : done + max_count]), device.batch_bytes(), "right")), 1)
        try:
            answers += _OPERATIONS[name](jobs[done : done + count])
            continue
        except Exception as error:
            if not device.is_out_of_memory(error):
                raise
            print(f"Out of memory with {count} {name}: {error}", file=sys.stderr)
        device.release_memory()
        if count == 1:
            answers.append(None)
        max_count = count // 2 or _MAX_BATCH_REQUESTS
    return answers
