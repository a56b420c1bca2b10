"""Series for the kernels."""

import numpy as np
import soundfile
import soxr

from asvd_gpu.backends.requests import Method
from asvd_gpu.graph.grid import to_grid

WALKS = [np.random.default_rng(size).integers(-5, 6, size).cumsum() for size in (300, 77, 150, 200)]


def real_envelopes(data, count):
    for path in sorted(data.glob("gtzan/*/*.flac"))[:: 100 // count][:count]:
        samples = soxr.resample(*soundfile.read(path, dtype="float32"), 11025)
        yield samples[:330_000].reshape(-1, 110).astype(float).std(axis=1, ddof=1)


def answers(cuda, requests, method=Method()):  # noqa: B008
    return cuda.batches.compute([cuda.jobs.Job(request, method) for request in requests])


def build(cuda, batch, is_horizontal=False):
    series = cuda.graphs.Series.of([to_grid(each) for each in batch], is_horizontal)
    return cuda.graphs.write_edges(series, *cuda.graphs.count_edges(series))
