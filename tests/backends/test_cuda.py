"""The product's launch code drives the kernels: on the CPU everywhere, and on a GPU where there is one."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asvd_gpu.backends.requests import BYTES_PER_NODE, GraphRequest, Method, MultiplexRequest, RecurrenceRequest
from asvd_gpu.dsp.embedding import Embedding, prepare
from asvd_gpu.graph import visibility
from asvd_gpu.graph.grid import to_grid
from asvd_gpu.graph.multiplex import Multiplex
from tests import naive, sounds
from tests.backends.series import WALKS, answers, build, real_envelopes

CUGRAPH = Method(engine="cugraph")


def edges_of(cuda, batch):
    return [graph.edges.tolist() for graph in cuda.graphs.fetch_graphs(build(cuda, batch))]


def cpu_edges(batch):
    return [visibility.natural_graph(to_grid(series)).edges.tolist() for series in batch]


def edge_counts(cuda, batch, method):
    found = answers(cuda, [GraphRequest(to_grid(series)) for series in batch], method)
    return [answer and answer.edge_count for answer in found]


@pytest.mark.parametrize("order", [0, 1, 2], ids=["forwards", "backwards", "shuffled"])
@settings(max_examples=25)
@given(batch=st.lists(sounds.integer_series.filter(lambda series: len(series) > 1), min_size=1, max_size=4))
def test_edges_equal_the_triple_loop(cuda, monkeypatch, order, batch):
    monkeypatch.setenv("EMULATED_ORDER", str(order))
    assert edges_of(cuda, batch) == list(map(naive.natural_edges, batch))


@settings(max_examples=25)
@given(series=sounds.integer_series.filter(lambda series: len(series) > 1))
def test_horizontal_graphs_share_a_batch_with_natural_ones(cuda, series):
    valley = np.abs(np.arange(-70, 90)) // 2  # Its points see further than a warp is wide.
    graphs = cuda.graphs.fetch_graphs(build(cuda, [series, series, valley], [True, False, True]))
    expected = [naive.horizontal_edges(series), naive.natural_edges(series), naive.horizontal_edges(valley)]
    assert [graph.edges.tolist() for graph in graphs] == expected


def test_complete_flat_and_extreme_series(cuda):
    batch = [np.arange(300) ** 2, np.zeros(290), np.resize([1 - 2**-53, -1 + 2**-53], 511), *WALKS]
    edges = edges_of(cuda, batch)
    assert list(map(len, edges[:2])) == [300 * 299 // 2, 289] and edges == cpu_edges(batch)


def test_real_clips(cuda, data):
    batch = list(real_envelopes(data, 2))
    assert edges_of(cuda, batch) == cpu_edges(batch)


@pytest.mark.slow
def test_a_whole_song(cuda):
    batch = [np.random.default_rng(0).random(24_000)]
    assert edges_of(cuda, batch) == cpu_edges(batch)


@pytest.mark.parametrize("embedding", [Embedding(), Embedding(1, 1, 0.3, 0), Embedding(32, 60, 1.0, 5)], ids=str)
def test_recurrences_equal_the_naive_counts(cuda, embedding):
    frames = sounds.music(0.3)[: 3 * 2048].reshape(3, 2048).astype(np.float32)
    requests = [RecurrenceRequest(*prepare(part, embedding), embedding) for part in (frames[:1], frames[1:])]
    counts = np.concatenate([result.counts for result in answers(cuda, requests)])
    for frame, found in zip(frames, counts, strict=True):
        fewest, most = (naive.recurrence_counts(frame, *vars(embedding).values(), slack) for slack in (-1e-5, 1e-5))
        assert (fewest <= found).all() and (found <= most).all()


def test_one_call_of_cugraph_serves_a_batch_that_fits(emulated, monkeypatch):
    edge_counts(emulated, WALKS, CUGRAPH)
    monkeypatch.setattr(emulated.device, "batch_bytes", lambda: 400 * BYTES_PER_NODE)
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
    monkeypatch.setattr(cuda.graph_requests, "MAX_SERIES_NODES", 250)
    monkeypatch.setattr(visibility, "MAX_EDGES", 4000)
    counts = edge_counts(cuda, [np.arange(100) ** 2, [1], WALKS[1], WALKS[0]], method)
    assert counts == [None, None, len(cpu_edges(WALKS[1:2])[0]), None]


@pytest.mark.parametrize("seed", range(4))
def test_multiplexes_among_graphs_have_the_cpus_measures_from_one_louvain(cuda, monkeypatch, seed):
    def layers(count, length):
        walks = random.integers(-3, 4, (count, length)).cumsum(axis=1)
        return np.array([*walks[:-1], np.arange(length) ** 2 * (seed % 2)])

    random, calls, find_labels = np.random.default_rng(seed), [], cuda.louvain.find_labels
    monkeypatch.setattr(cuda.louvain, "find_labels", lambda *arguments: calls.append(1) or find_labels(*arguments))
    requests = [
        MultiplexRequest((Multiplex(layers(6, 150), 5, False), Multiplex(layers(3, 37), 3, True))),
        GraphRequest(to_grid(WALKS[1])),
        MultiplexRequest((Multiplex(layers(2, 4), 0, True), Multiplex(layers(2, 90), 2, False))),
    ]
    found = answers(cuda, requests)
    assert len(calls) == 1 and found[1].edge_count == len(cpu_edges(WALKS[1:2])[0])
    for request, answer in zip(requests[::2], found[::2]):
        for ours, expected in zip(answer.multiplexes, request.compute(Method().options).multiplexes, strict=True):
            assert ours.overlaps == expected.overlaps
            for layer, expected_layer in zip(ours.layers, expected.layers, strict=True):
                assert layer[:3] == expected_layer[:3]
                assert layer.measures == pytest.approx(expected_layer.measures, abs=1e-8)


def test_a_scan_ends_where_nothing_more_can_be_seen(emulated, monkeypatch):
    monkeypatch.setenv("EMULATED_COUNT", "1")
    statistics, costs = sys.modules["cupy"].statistics, []
    for length in (1000, 4000):
        statistics.clear()
        build(emulated, [np.random.default_rng(0).random(length)])
        costs.append(statistics["instructions", "count_edges"])
    assert costs[1] < 5 * costs[0]
