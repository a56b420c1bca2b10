"""Runs front ends on the CPU, for one clip whose signal may be a stream."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from ...dsp.clips import Clips, Sections
from ...dsp.dynamics import energy
from ...dsp.envelope import box_deviations
from ...dsp.frames import halved_blocks, sections, spans
from ...dsp.operations import Operations
from ...dsp.spectrogram import Framing, Spectrogram
from ..base import Clip

T = TypeVar("T")
_ZERO = np.zeros(1, np.int64)


def result_of(front_end: Callable[[Clips], list[T]], clip: Clip) -> T:
    """What a front end gives for the clip. It is computed once, and not at all if a GPU has already given it."""
    if (front_end,) not in clip.memory:
        (clip.memory[front_end,],) = front_end(OneClip(clip))
    return clip.memory[front_end,]


class OneClip(Clips):
    """A `Clip` as front ends see it."""

    count = 1

    def __init__(self, clip: Clip) -> None:
        self._clip = clip
        self.settings = clip.settings
        self.memory = clip.memory

    @property
    def operations(self) -> Operations:  # type: ignore[override]
        return self._clip.operations

    def spans(self, framing: Framing, max_frames: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return spans(self._clip.blocks(int(framing.rate)), framing.size, framing.hop, max_frames)

    def stft(self, framing: Framing, keep: bool = False) -> Iterable[Spectrogram]:
        return self._clip.stft(framing, keep)

    def first_frames(self, framing: Framing) -> np.ndarray:
        return _ZERO

    def sections(self, rate: int, size: int) -> Iterator[Sections]:
        for number, signal in enumerate(sections(self._clip.blocks(rate), size)):
            yield Sections(signal[None], [(0, number)])

    def halved_stft(self, framing: Framing) -> tuple[Iterable[Spectrogram], np.ndarray]:
        return self.operations.stft(halved_blocks(self._clip.blocks(int(2 * framing.rate))), framing), _ZERO

    def durations(self) -> np.ndarray:
        return np.array([self._clip.seconds])

    def energies(self, rate: int) -> np.ndarray:
        return np.array([sum(map(energy, self._clip.blocks(rate)))], np.float64)

    def envelopes(self, rate: int, size: int) -> list[np.ndarray]:
        return [box_deviations(self._clip.blocks(rate), size)]

    def full_band_envelopes(self) -> list[np.ndarray]:
        return [self._clip.excerpt.full_band_envelope()]
