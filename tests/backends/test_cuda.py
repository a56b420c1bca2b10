"""The product's launch code drives the kernels' text: on the CPU everywhere, and on a GPU where there is one."""

import os
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asvd_gpu.backends.base import GraphRequest, RecurrenceRequest
from asvd_gpu.backends.cpu import CpuBackend
from asvd_gpu.dsp.embedding import Embedding, prepare
from asvd_gpu.graph import visibility
from asvd_gpu.graph.community import CommunityOptions
from asvd_gpu.graph.grid import to_grid
from tests import naive, sounds
from tests.backends.series import WALKS, real_envelopes

OPTIONS = CommunityOptions()


def requests_for(batch, communities=False):
    return [GraphRequest(to_grid(np.array(series, float)), communities, True) for series in batch]


def edges_of(results):
    return [result.graph.edges.tolist() for result in results]


def cpu_edges(requests):
    return edges_of(CpuBackend().graphs(requests, OPTIONS))


@pytest.mark.parametrize("order", [0, 1, 2], ids=["forwards", "backwards", "shuffled"])
@settings(max_examples=25)
@given(batch=st.lists(sounds.integer_series, min_size=1, max_size=4))
def test_edges_equal_the_triple_loop(cuda, monkeypatch, order, batch):
    monkeypatch.setenv("EMULATED_ORDER", str(order))
    for series, result in zip(batch, cuda.batches.graphs(requests_for(batch), OPTIONS)):
        assert result is None if len(series) < 2 else result.graph.edges.tolist() == naive.natural_edges(series)


def test_complete_flat_and_extreme_series(cuda):
    cuda.graphs.VISIBILITY_THREADS = 256
    requests = requests_for([np.arange(300) ** 2, np.zeros(290), np.resize([1 - 2**-53, -1 + 2**-53], 511), *WALKS])
    results = cuda.batches.graphs(requests, OPTIONS)
    assert [result.edge_count for result in results[:2]] == [300 * 299 // 2, 289]
    assert edges_of(results) == cpu_edges(requests)


def test_real_clips(cuda, data):
    cuda.graphs.VISIBILITY_THREADS = 256
    requests = requests_for(real_envelopes(data, 2))
    assert edges_of(cuda.batches.graphs(requests, OPTIONS)) == cpu_edges(requests)


def test_a_whole_song(cuda, request):
    if "emulated" in request.fixturenames and not os.environ.get("ASVD_SLOW_TESTS"):
        pytest.skip("takes minutes when emulated; set ASVD_SLOW_TESTS=1")
    cuda.graphs.VISIBILITY_THREADS = 256
    requests = requests_for([np.random.default_rng(0).random(60_000)])
    assert edges_of(cuda.batches.graphs(requests, OPTIONS)) == cpu_edges(requests)


@pytest.mark.parametrize("embedding", [Embedding(), Embedding(1, 1, 0.3, 0), Embedding(32, 60, 1.0, 5)], ids=str)
def test_recurrences_equal_the_naive_counts(cuda, embedding):
    frames = sounds.music(0.3)[: 3 * 2048].reshape(3, 2048).astype(np.float32)
    requests = [RecurrenceRequest(*prepare(part, embedding)) for part in (frames[:1], frames[1:])]
    counts = np.concatenate([result.counts for result in cuda.batches.recurrences(requests, embedding)])
    for frame, found in zip(frames, counts, strict=True):
        fewest, most = (naive.recurrence_counts(frame, *vars(embedding).values(), slack) for slack in (-1e-5, 1e-5))
        assert (fewest <= found).all() and (found <= most).all()


def test_one_call_of_cugraph_serves_a_batch_that_fits(emulated, monkeypatch):
    emulated.batches.graphs(requests_for(WALKS, communities=True), OPTIONS)
    monkeypatch.setenv("EMULATED_FREE_BYTES", str(500 * emulated.batches.BYTES_PER_NODE))
    emulated.batches.graphs(requests_for(WALKS, communities=True), OPTIONS)
    assert sys.modules["cugraph"].calls == [727, 377, 350]


@pytest.mark.parametrize(("limit", "value"), [("LARGEST_ARRAY", 14_000), ("MOST_EDGES", 1750)])
def test_out_of_memory_halves_the_batch(emulated, monkeypatch, limit, value):
    monkeypatch.setenv(f"EMULATED_{limit}", str(value))
    requests = requests_for([*WALKS[1:], np.arange(100) ** 2, WALKS[1]], communities=True)
    results = emulated.batches.graphs(requests, OPTIONS)
    assert results.pop(3) is None, "what cannot fit even alone is left to the CPU"
    assert edges_of(results) == cpu_edges(requests[:3] + requests[4:])


def test_too_many_edges_cost_only_that_clip(cuda, monkeypatch):
    monkeypatch.setattr(visibility, "MAX_EDGES", 4000)
    requests = requests_for([np.arange(100) ** 2, WALKS[1]])
    refused, result = cuda.batches.graphs(requests, OPTIONS)
    assert isinstance(refused, visibility.TooManyEdges)
    assert edges_of([result]) == cpu_edges(requests[1:])


@pytest.mark.parametrize("barrier", [0, 1])
def test_the_emulator_catches_a_removed_barrier(emulated, monkeypatch, barrier):
    monkeypatch.setenv("EMULATED_REMOVED", f"__syncthreads();#{barrier}")
    series = to_grid(WALKS[0])
    cupy = sys.modules["cupy"]
    # Only counting, because with a race the two passes disagree and the second writes out of bounds.
    counts = cupy.empty(300, np.int32)
    arrays = map(cupy.asarray, (series, np.int32([0, 300]), np.int32([0, 150])))
    emulated.launch.launch("visibility.count_edges", (150,), 64, *arrays, 1, counts)
    assert cupy.asnumpy(counts).tolist() != visibility.natural_graph(series).left_degrees.tolist()
