"""Holds a GPU's answers against the CPU's. These functions run in a device process."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ..dsp.embedding import FRAME, Embedding, prepare
from ..graph.community import CommunityOptions
from ..graph.grid import to_grid
from .base import GraphRequest, GraphResult, RecurrenceRequest
from .cpu import CpuBackend

# cuGraph's Louvain is another heuristic than ours, so Q may differ; a broken union is off by far more.
_MODULARITY_TOLERANCE = 0.03


def self_check(uses_cugraph: bool) -> str | None:
    """What is wrong with this GPU's answers on a few small inputs, if anything."""
    series = [*_envelopes(2, 400), np.zeros(70), np.arange(40.0) ** 2, np.arange(300) % 3, np.ones(2)]
    return _compare_graphs(series, uses_cugraph)["fault"] or _compare_recurrences(1)["fault"]


def full_check(clips: int, frames: int) -> dict[str, dict[str, Any]]:
    """For each operation: a fault or None, and the seconds that the GPU and one CPU core took."""
    if fault := self_check(uses_cugraph=True):  # Also compiles, which must not be timed.
        return {"self-check": {"fault": fault}}
    return {
        f"graphs and communities of {clips} clips": _compare_graphs(_envelopes(clips, 3000), uses_cugraph=True),
        f"recurrences of {frames} frames": _compare_recurrences(frames),
    }


def _envelopes(count: int, length: int) -> list[np.ndarray]:
    random = np.random.default_rng(0)
    beats = np.exp(-(np.arange(length) % 47) / 15)
    return [beats * random.uniform(0.5, 1, length) + random.uniform(0, 0.2, length) for _ in range(count)]


def _timed(operation: Callable[..., list], *arguments: Any) -> tuple[list, float]:
    start = time.perf_counter()
    return operation(*arguments), time.perf_counter() - start


def _compare_graphs(series: list[np.ndarray], uses_cugraph: bool) -> dict[str, Any]:
    from .cuda import batches

    requests = [GraphRequest(to_grid(values), uses_cugraph, True) for values in series]
    found, gpu_seconds = _timed(batches.graphs, requests, CommunityOptions())
    expected, cpu_seconds = _timed(CpuBackend().graphs, requests, CommunityOptions())
    fault = next(filter(None, map(_graph_fault, found, expected)), None)
    return {"fault": fault, "gpu_seconds": gpu_seconds, "cpu_seconds": cpu_seconds}


def _graph_fault(found: Any, expected: Any) -> str | None:
    if not isinstance(found, GraphResult) or not found.graph:
        return "a small graph did not fit its free memory"
    if not all(
        np.array_equal(getattr(found.graph, part), getattr(expected.graph, part)) for part in ("_offsets", "_left")
    ):
        return "its edges differ from the CPU's"
    # On a path, a clique or a handful of nodes, Louvain's variants may rightly end far apart.
    if found.communities and found.node_count >= 400:
        gpu, cpu = found.communities.modularity, expected.communities.modularity
        if not abs(gpu - cpu) <= _MODULARITY_TOLERANCE:
            return f"its modularity is {gpu:.3f} where the CPU's is {cpu:.3f}"
    return None


def _compare_recurrences(frame_count: int) -> dict[str, Any]:
    from .cuda import batches

    noise = np.random.default_rng(0).normal(0, 0.3, (frame_count, FRAME))
    embedding = Embedding()
    requests = [RecurrenceRequest(*prepare((np.sin(np.arange(FRAME) / 9) + noise).astype(np.float32), embedding))]
    (found,), gpu_seconds = _timed(batches.recurrences, requests, embedding)
    (expected,), cpu_seconds = _timed(CpuBackend().recurrences, requests, embedding)
    fault = None
    if found is None:
        fault = "the frames did not fit its free memory"
    # Equal, unless the processor lacks fused multiply-add and so rounds a pair at the threshold otherwise.
    elif np.abs(found.counts.astype(int) - expected.counts).sum() > 10 * frame_count:
        fault = "its recurrence counts differ from the CPU's"
    return {"fault": fault, "gpu_seconds": gpu_seconds, "cpu_seconds": cpu_seconds}
