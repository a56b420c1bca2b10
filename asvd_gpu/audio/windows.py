"""A recording cut into windows."""

import itertools
from collections.abc import Iterator

import numpy as np

from .excerpt import Span
from .recording import MIN_RATE, Recording

# Clips that were cut to 30 s often come out up to half a second longer, which is not worth a second window.
_ONE_WINDOW_BELOW = 61 / 60


def pooled_windows(whole: Span, rate: int, seconds: float, hop: float | None = None) -> Iterator[Span]:
    """Windows of one length that start every `hop` seconds within the `whole` span. The last ends where that does.

    A span that is shorter than a window, or hardly longer, has only its first.
    """
    length = max(round(seconds * rate), 1)
    if whole.length < _ONE_WINDOW_BELOW * length:
        yield Span(whole.start, min(whole.length, length), min(whole.seconds, seconds))
        return
    last = whole.length - length
    starts = (round(number * (hop or seconds) * rate) for number in itertools.count())
    for start in itertools.takewhile(lambda start: start < last, starts):
        yield Span(whole.start + start, length, seconds)
    yield Span(whole.start + last, length, seconds)


def windows(recording: Recording, seconds: float, hop: float | None = None) -> Iterator[Span]:
    """Windows that start every `hop` seconds, or by default one after the other. The last may be shorter.

    It is left out if it would add less than both a second and a tenth of the window.
    """
    rate = recording.rate
    total = recording.length
    hop = hop or seconds
    length = max(round(seconds * rate), 1)
    for number in itertools.count():
        start = round(number * hop * rate)
        first_new = start + round(max(seconds - hop, 0) * rate)
        if number and total - first_new < _shortest_rest(seconds) * rate:
            return
        yield Span(start, min(length, total - start), seconds)


def fewest_windows(durations: np.ndarray, seconds: float, hop: float) -> np.ndarray:
    """How many `windows` recordings of these durations have, if a last one that barely counts is left out."""
    rests = durations - max(seconds - hop, 0) - _shortest_rest(seconds) - 1 / MIN_RATE
    return np.floor(np.maximum(rests, 0) / hop) + 1


def _shortest_rest(window_seconds: float) -> float:
    return min(1, window_seconds / 10)
