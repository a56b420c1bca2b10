"""A recording cut into windows."""

import itertools
from collections.abc import Iterator

import numpy as np

from .buffered import RecentFrames
from .excerpt import SHORT_SAMPLES, Excerpt
from .recording import MIN_RATE, Recording


def windows(recording: Recording, seconds: float, hop: float | None = None) -> Iterator[Excerpt]:
    """Excerpts that start every `hop` seconds, or by default one after the other.

    The last is left out if it would add less than both a second and a tenth of the window.
    """
    rate = recording.rate
    total = recording.length
    hop = hop or seconds
    length = max(round(seconds * rate), 1)
    if hop < seconds and length * recording.channels <= SHORT_SAMPLES:
        recording = RecentFrames(recording, length)
    for number in itertools.count():
        start = round(number * hop * rate)
        first_new = start + round(max(seconds - hop, 0) * rate)
        if number and total - first_new < _shortest_rest(seconds) * rate:
            return
        yield Excerpt(recording, start, min(length, total - start), seconds)


def fewest_windows(durations: np.ndarray, seconds: float, hop: float) -> np.ndarray:
    """How many `windows` recordings of these durations have, if a last one that barely counts is left out."""
    rests = durations - max(seconds - hop, 0) - _shortest_rest(seconds) - 1 / MIN_RATE
    return np.floor(np.maximum(rests, 0) / hop) + 1


def _shortest_rest(window_seconds: float) -> float:
    return min(1, window_seconds / 10)
