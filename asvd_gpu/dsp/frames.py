"""Cuts a stream of blocks into frames."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from .arrays import Array, beside, is_on_host

Blocks = Iterable[np.ndarray]


def frame_starts(length: int, size: int, hop: float, first: int = 0) -> np.ndarray:
    """Where the complete frames begin, from frame `first` on: frame t at floor(t * hop)."""
    count = math.floor((length - size) / hop) + 1 if length >= size else 0
    return (np.arange(first, count) * hop).astype(np.int64)


def spans(blocks: Blocks, size: int, hop: float, max_frames: int = 64) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of samples and the starts of up to `max_frames` complete frames in them.

    Working through a few frames at a time keeps them in the processor's cache, and memory bounded.
    """
    held = np.empty(0, np.float32)
    origin = done = 0
    for block in blocks:
        held = np.concatenate([held, block]) if len(held) else block
        starts = frame_starts(origin + len(held), size, hop, done) - origin
        for first in range(0, len(starts), max_frames):
            yield held, starts[first : first + max_frames]
        done += len(starts)
        used = min(int(done * hop) - origin, len(held))
        held = held[used:]
        origin = origin + used


def padded(blocks: Blocks, before: int, after: int) -> Blocks:
    return itertools.chain([np.zeros(before, np.float32)], blocks, [np.zeros(after, np.float32)])


def halved(samples: Array) -> Array:
    """Every second sample after the filter 1, 2, 1. That is cheap, but lets much of the upper half fold back."""
    return samples[:-2:2] + samples[2::2] + 2 * samples[1:-1:2]


def halved_blocks(blocks: Blocks) -> Iterator[np.ndarray]:
    """`halved` for a stream."""
    held = np.empty(0, np.float32)
    for block in blocks:
        held = np.concatenate([held, block]) if len(held) else block
        yield (result := halved(held))
        held = held[2 * len(result) :]


def joined(parts: Iterable[np.ndarray]) -> np.ndarray:
    """The parts end to end; empty if there are none."""
    return np.concatenate(list(parts) or [np.empty(0, np.float32)])


def starts_in_rows(rows: Array, starts: np.ndarray) -> np.ndarray:
    """Where these starts of each row lie in the flattened array of (..., samples)."""
    return np.add.outer(rows.shape[-1] * np.arange(math.prod(rows.shape[:-1])), starts).ravel()


def cut(samples: Array, starts: np.ndarray, size: int) -> Array:
    """The frames of `size` samples at these starts, in the shape (..., frames, size)."""
    if not is_on_host(samples):  # A view of all windows could have more cells than CuPy's indices can count.
        return samples[..., beside(samples, starts)[:, None] + np.arange(size, like=samples)]
    return np.lib.stride_tricks.sliding_window_view(samples, size, axis=-1)[..., starts, :]


def sections(blocks: Blocks, size: int) -> Iterator[np.ndarray]:
    """The stream in pieces of `size` samples; the last takes up a rest of under half that."""
    held = np.empty(0, np.float32)
    waiting: list[np.ndarray] = []
    for block in blocks:
        waiting.append(block)
        if len(held) + sum(map(len, waiting)) >= 1.5 * size:
            held = np.concatenate([held, *waiting])
            waiting = []
            while len(held) >= 1.5 * size:
                yield held[:size]
                held = held[size:]
    yield np.concatenate([held, *waiting])


def section_lengths(length: int, size: int) -> list[int]:
    """The lengths of the `sections` of a signal of this length."""
    whole = max(math.floor(length / size - 0.5), 0)
    return [size] * whole + [length - whole * size]


def as_rows(curves: np.ndarray) -> np.ndarray:
    """Curves of the shape (..., points) as the contiguous (rows, points) that kernels take."""
    return np.ascontiguousarray(curves).reshape(math.prod(curves.shape[:-1]), curves.shape[-1])
