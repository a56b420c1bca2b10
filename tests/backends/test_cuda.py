"""The product's launch code drives the kernels' text: on the CPU everywhere, and on a GPU where there is one."""

import os
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asvd_gpu.backends.requests import BYTES_PER_NODE, GraphRequest, Method, RecurrenceRequest
from asvd_gpu.dsp.embedding import Embedding, prepare
from asvd_gpu.graph import visibility
from asvd_gpu.graph.grid import to_grid
from tests import naive, sounds
from tests.backends.series import WALKS, build, real_envelopes

CUGRAPH = Method(engine="cugraph")


def edges_of(cuda, batch):
    return [graph.edges.tolist() for graph in build(cuda, batch).fetch()]


def cpu_edges(batch):
    return [visibility.natural_graph(to_grid(series)).edges.tolist() for series in batch]


def edge_counts(cuda, batch, method):
    answers = cuda.batches.compute([(GraphRequest(to_grid(series)), method) for series in batch])
    return [answer and answer.edge_count for answer in answers]


@pytest.mark.parametrize("order", [0, 1, 2], ids=["forwards", "backwards", "shuffled"])
@settings(max_examples=25)
@given(batch=st.lists(sounds.integer_series.filter(lambda series: len(series) > 1), min_size=1, max_size=4))
def test_edges_equal_the_triple_loop(cuda, monkeypatch, order, batch):
    monkeypatch.setenv("EMULATED_ORDER", str(order))
    assert edges_of(cuda, batch) == list(map(naive.natural_edges, batch))


def test_complete_flat_and_extreme_series(cuda):
    cuda.graphs.VISIBILITY_THREADS = 256
    batch = [np.arange(300) ** 2, np.zeros(290), np.resize([1 - 2**-53, -1 + 2**-53], 511), *WALKS]
    edges = edges_of(cuda, batch)
    assert list(map(len, edges[:2])) == [300 * 299 // 2, 289] and edges == cpu_edges(batch)


def test_real_clips(cuda, data):
    cuda.graphs.VISIBILITY_THREADS = 256
    batch = list(real_envelopes(data, 2))
    assert edges_of(cuda, batch) == cpu_edges(batch)


def test_a_whole_song(cuda, request):
    if "emulated" in request.fixturenames and not os.environ.get("ASVD_SLOW_TESTS"):
        pytest.skip("takes minutes when emulated; set ASVD_SLOW_TESTS=1")
    cuda.graphs.VISIBILITY_THREADS = 256
    batch = [np.random.default_rng(0).random(60_000)]
    assert edges_of(cuda, batch) == cpu_edges(batch)


@pytest.mark.parametrize("embedding", [Embedding(), Embedding(1, 1, 0.3, 0), Embedding(32, 60, 1.0, 5)], ids=str)
def test_recurrences_equal_the_naive_counts(cuda, embedding):
    frames = sounds.music(0.3)[: 3 * 2048].reshape(3, 2048).astype(np.float32)
    requests = [RecurrenceRequest(*prepare(part, embedding), embedding) for part in (frames[:1], frames[1:])]
    counts = np.concatenate([result.counts for result in cuda.batches.compute([(each, Method()) for each in requests])])
    for frame, found in zip(frames, counts, strict=True):
        fewest, most = (naive.recurrence_counts(frame, *vars(embedding).values(), slack) for slack in (-1e-5, 1e-5))
        assert (fewest <= found).all() and (found <= most).all()


def test_one_call_of_cugraph_serves_a_batch_that_fits(emulated, monkeypatch):
    edge_counts(emulated, WALKS, CUGRAPH)
    monkeypatch.setattr(emulated.batches, "batch_bytes", lambda: 400 * BYTES_PER_NODE)
    edge_counts(emulated, WALKS, CUGRAPH)
    assert sys.modules["cugraph"].calls == [727, 377, 350]


@pytest.mark.parametrize(
    ("limit", "value", "method"), [("LARGEST_ARRAY", 56_000, Method()), ("MOST_EDGES", 1750, CUGRAPH)]
)
def test_out_of_memory_halves_the_batch(emulated, monkeypatch, limit, value, method):
    monkeypatch.setenv(f"EMULATED_{limit}", str(value))
    counts = edge_counts(emulated, [*WALKS[1:], np.arange(100) ** 2, WALKS[1]], method)
    assert counts.pop(3) is None, "what cannot fit even alone is left to the CPU"
    assert counts == list(map(len, cpu_edges([*WALKS[1:], WALKS[1]])))


@pytest.mark.parametrize("method", [Method(), CUGRAPH])
def test_a_graph_past_the_engines_limits_is_left_to_the_cpu(cuda, monkeypatch, method):
    monkeypatch.setattr(cuda.louvain, "LIMITS", (250, 4000))
    monkeypatch.setattr(cuda.batches, "MAX_SERIES_NODES", 250)
    monkeypatch.setattr(visibility, "MAX_EDGES", 4000)
    counts = edge_counts(cuda, [np.arange(100) ** 2, [1], WALKS[1], WALKS[0]], method)
    assert counts == [None, None, len(cpu_edges(WALKS[1:2])[0]), None]
