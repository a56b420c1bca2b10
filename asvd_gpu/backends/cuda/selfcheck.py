"""Holds a GPU's answers against the CPU's. Between them, the checks run every kernel."""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...audio.excerpt import Excerpt, select
from ...audio.recording import ArrayRecording, FileRecording
from ...audio.synthetic import as_mp3, song
from ...dsp.embedding import FRAME, Embedding, prepare
from ...dsp.envelope import BOX, RATE, box_deviations, floored
from ...graph.community import CommunityOptions
from ...graph.grid import to_grid
from ...graph.visibility import natural_graph
from ...storage.source import InMemory
from .. import clips
from ..requests import GraphRequest, GraphResult, Method, RecurrenceRequest, Request
from . import batches, rapids
from .graphs import Series, count_edges, write_edges
from .launch import fetch

# cuGraph's Louvain is another heuristic than ours, and on small graphs rightly ends up to 0.05 lower.
_CUGRAPH_TOLERANCE = 0.1
_ENVELOPE_TOLERANCE = 1e-5  # Of its peak.


def self_check(uses_cugraph: bool) -> str | None:
    """What is wrong with this GPU's answers on a few small inputs, if anything. It must be the first to use the GPU."""
    pool_size = batches.batch_bytes() // 2
    if uses_cugraph:
        rapids.use_memory_pool(pool_size)
    return next(filter(None, _faults(uses_cugraph)), None)


def full_check(uses_cugraph: bool, clip_count: int, frame_count: int) -> dict[str, dict[str, Any]]:
    """For each operation: a fault or None, and the seconds that the GPU and one CPU core took."""
    if fault := self_check(uses_cugraph):  # Also compiles, which must not be timed.
        return {"self-check": {"fault": fault}}
    series = _envelopes(clip_count, 3000)
    name = f"graphs and communities of {clip_count} clips"
    return {
        name: _compare_communities(series, Method(engine="cugraph" if uses_cugraph else "cpu")),
        f"recurrences of {frame_count} frames": _compare_recurrences(frame_count),
    }


def _faults(uses_cugraph: bool) -> Iterator[str | None]:
    """Compare each kernel with the CPU on small inputs, and yield what differs, or None, for each comparison."""
    music = _envelopes(2, 400)
    clique = np.arange(130.0) ** 2
    awkward = [music[0], np.zeros(70), clique[:40], np.arange(300) % 3, np.ones(2)]
    yield _edge_fault(awkward)
    for options in (CommunityOptions(), CommunityOptions("leiden", 1.5, 1)):
        yield _compare_communities(awkward, Method(options))["fault"]
        if uses_cugraph:  # Beside the cliques' many edges, the music's graphs would merge if weights were lost.
            yield _compare_communities([*music, *[clique] * 2, np.arange(390.0) ** 2], Method(options, "cugraph"))[
                "fault"
            ]
    yield _compare_recurrences(1)["fault"]
    for rate, kind in ((44100, np.int16), (48000, np.float32)):
        sound = song(1, rate)
        for samples in (sound, np.r_[0 * sound[: rate // 4], sound]):
            scaled = (samples * (32767 if kind is np.int16 else 1)).astype(kind)
            yield _envelope_fault(select(ArrayRecording(scaled, rate), 0, "all"))
        if rate == 44100:
            mp3 = FileRecording(InMemory(as_mp3(samples, rate)))
            yield _envelope_fault(select(mp3, 0, "all"))


def _envelopes(count: int, length: int) -> list[np.ndarray]:
    random = np.random.default_rng(0)
    beats = np.exp(-(np.arange(length) % 47) / 15)
    return [beats * random.uniform(0.5, 1, length) + random.uniform(0, 0.2, length) for _ in range(count)]


def _edge_fault(batch: list[np.ndarray]) -> str | None:
    series = Series.of(heights := [to_grid(each) for each in batch])
    found = write_edges(series, *count_edges(series)).fetch()
    is_same = all(np.array_equal(graph.edges, natural_graph(each).edges) for graph, each in zip(found, heights))
    return None if is_same else "its edges differ from the CPU's"


def _compare(requests: list[Request], method: Method, fault: Callable[[Any, Any], str | None]) -> dict[str, Any]:
    start = time.perf_counter()
    found = batches.compute([(request, method) for request in requests])
    middle = time.perf_counter()
    expected = [request.compute(method.options) for request in requests]
    seconds = {"gpu_seconds": middle - start, "cpu_seconds": time.perf_counter() - middle}
    if any(each is None for each in found):
        return {"fault": "a small batch did not fit its free memory"} | seconds
    return {"fault": next(filter(None, map(fault, found, expected)), None)} | seconds


def _compare_communities(batch: list[np.ndarray], method: Method) -> dict[str, Any]:
    """Compare the GPU's communities with the CPU's: exactly for our engine, by modularity for cuGraph."""

    def fault(found: GraphResult, expected: GraphResult) -> str | None:
        gpu = found.communities
        ours = expected.communities
        name = method.options.method.capitalize()
        assert gpu and ours and gpu.modularity is not None and ours.modularity is not None
        if found.edge_count != expected.edge_count:
            return "its edges differ from the CPU's"
        if method.engine != "cugraph":
            is_same = np.array_equal(gpu.labels, ours.labels) and (gpu.modularity, gpu.count) == (
                ours.modularity,
                ours.count,
            )
            return None if is_same else f"the communities of our {name} differ from the CPU's"
        # On a clique, Louvain's variants may rightly end far apart.
        if ours.modularity > 0.3 and not abs(gpu.modularity - ours.modularity) <= _CUGRAPH_TOLERANCE:
            return (
                f"cuGraph's {name} gives a modularity of {gpu.modularity:.3f} where the CPU's is {ours.modularity:.3f}"
            )
        return None

    return _compare([GraphRequest(to_grid(each)) for each in batch], method, fault)


def _compare_recurrences(frame_count: int) -> dict[str, Any]:
    def fault(found: Any, expected: Any) -> str | None:
        # Equal, unless the processor lacks fused multiply-add and so rounds a pair at the threshold otherwise.
        difference = np.abs(found.counts.astype(int) - expected.counts).sum()
        return "its recurrence counts differ from the CPU's" if difference > 10 * frame_count else None

    frames = np.sin(np.arange(FRAME) / 9) + np.random.default_rng(0).normal(0, 0.3, (frame_count, FRAME))
    return _compare([RecurrenceRequest(*prepare(frames.astype(np.float32), Embedding()), Embedding())], Method(), fault)


def _envelope_fault(excerpt: Excerpt) -> str | None:
    excerpt, request = clips.prepare(excerpt)
    assert request
    batch = batches.clip_envelopes([request])
    found = fetch(batch.values)
    expected = floored(box_deviations(excerpt.blocks(RATE), BOX)[: request.boxes])
    if not np.abs(found - expected).max() <= _ENVELOPE_TOLERANCE * expected.max():
        return f"its envelope of {request.batch_key()[0]} differs from the CPU's"
    if not np.array_equal(found, floored(found)):
        return "its envelope lacks the floor"
    if not np.array_equal(fetch(batch.series.heights), to_grid(found)):
        return "its integer grid differs from the CPU's"
    if fetch(batch.is_irregular).any():
        return "it misjudges which clips to leave to the CPU"
    return None
