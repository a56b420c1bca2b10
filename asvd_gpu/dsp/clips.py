"""What a front end sees of the clips that it describes: one that streams on the CPU, or a batch on a GPU."""

import abc
import collections
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array, is_on_host, offsets
from .frames import cut, halved, section_lengths
from .operations import Operations
from .signals import Signals, split_runs
from .spectrogram import Framing, Spectrogram

_KEPT_BLOCKS = 8


class Sections(NamedTuple):
    """Sections of equal length, each of which is a row of `values`."""

    values: Array
    keys: list[tuple[int, int]]
    """For each section: the number of its clip, and its own number within that clip."""


class Clips(abc.ABC):
    """Some clips, whose frames a front end takes as one long series, clip after clip."""

    count: int
    settings: Any
    operations: Operations
    memory: dict[tuple, Any]
    """The intermediates that front ends share."""

    @abc.abstractmethod
    def spans(self, framing: Framing, max_frames: int) -> Iterator[tuple[Array, np.ndarray]]:
        """Pairs of samples and the starts of frames in them. A stream gives at most `max_frames` at once."""

    @abc.abstractmethod
    def stft(self, framing: Framing, keep: bool = False) -> Iterable[Spectrogram]:
        """The spectrogram, block by block. One that is read several times should be kept."""

    @abc.abstractmethod
    def first_frames(self, framing: Framing) -> np.ndarray:
        """Where each clip's frames begin in the series."""

    @abc.abstractmethod
    def sections(self, rate: int, size: int) -> Iterator[Sections]:
        """The signals in sections of about `size` samples, as `frames.sections` cuts them."""

    @abc.abstractmethod
    def halved_stft(self, framing: Framing) -> tuple[Iterable[Spectrogram], np.ndarray]:
        """The spectrogram of the signals at twice the framing's rate, once `halved`; and its `first_frames`."""

    @abc.abstractmethod
    def durations(self) -> np.ndarray:
        """The clips' lengths in seconds."""

    @abc.abstractmethod
    def energies(self, rate: int) -> Array:
        """Each signal's sum of squares, in float64."""

    @abc.abstractmethod
    def envelopes(self, rate: int, size: int) -> list[np.ndarray]:
        """Each signal's standard deviation in boxes of `size` samples, as a result."""

    @abc.abstractmethod
    def full_band_envelopes(self) -> list[np.ndarray]:
        """Each clip's `Excerpt.full_band_envelope`, as a result."""

    def result(self, array: Array) -> np.ndarray:
        """The host's array for one that a front end returns.

        It may get its values only after all front ends have run. So take views of it, but do not read it.
        """
        return array

    def split(self, series: Array, framing: Framing) -> list[np.ndarray]:
        """Each clip's part of a series whose last axis is these frames, as a result."""
        return np.split(self.result(series), self.first_frames(framing)[1:], axis=-1)

    def locate(self, framing: Framing, first: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """For `count` frames of the series from `first`: the number of each one's clip, and its number within that."""
        firsts = self.first_frames(framing)
        frames = np.arange(first, first + count)
        clips = np.searchsorted(firsts, frames, "right") - 1
        return clips, frames - firsts[clips]

    def by_clip(self, results: Mapping[tuple[int, int], Any]) -> list[list]:
        """For each clip, the results of its sections in their order. The keys are those of `Sections`."""
        lists: list[list] = [[] for _ in range(self.count)]
        for key in sorted(results):
            lists[key[0]].append(results[key])
        return lists


FrontEnd = Callable[[Clips], list]
"""The first half of a feature set. It gives a result for each clip, and takes any that lasts a second or more."""


class ClipBatch(Clips):
    """Clips whose signals are all held at once, on a GPU or on the host. Call `fetch_results` after the front ends.

    `signals` has them at each rate, and `full_band_envelopes` each clip's, if a front end needs those.
    """

    def __init__(
        self,
        signals: Mapping[int, Signals],
        durations: np.ndarray,
        full_band_envelopes: Sequence[Array],
        settings: Any,
        operations: Operations,
    ) -> None:
        self.count = len(durations)
        self.settings = settings
        self.operations = operations
        self.memory = {}
        self.signals = signals
        self._durations = durations
        self._full_band_envelopes = full_band_envelopes
        self._results: list[tuple[Array, np.ndarray]] = []

    def spans(self, framing: Framing, max_frames: int) -> Iterator[tuple[Array, np.ndarray]]:
        signals = self.signals[int(framing.rate)]
        starts = signals.frame_starts(framing.size, framing.hop, framing.padding)
        step = self.operations.frames_at_once(framing)
        return ((signals.samples, starts[first : first + step]) for first in range(0, len(starts), step))

    def stft(self, framing: Framing, keep: bool = False) -> Iterable[Spectrogram]:
        if (framing,) in self.memory:
            return self.memory[framing,]
        spans = list(self.spans(framing, 0))
        blocks = (self.operations.spectrogram(samples, starts, framing) for samples, starts in spans)
        return self.memory.setdefault((framing,), list(blocks)) if keep and len(spans) <= _KEPT_BLOCKS else blocks

    def first_frames(self, framing: Framing) -> np.ndarray:
        return offsets(self.signals[int(framing.rate)].frame_counts(framing.size, framing.hop, framing.padding))[:-1]

    def sections(self, rate: int, size: int) -> Iterator[Sections]:
        signals = self.signals[rate]
        lengths = [section_lengths(length, size) for length in signals.lengths.tolist()]
        for length, keys in equal_sections(lengths, lambda length: self.operations.samples_at_once // length):
            starts = np.array([signals.firsts[clip] + number * size for clip, number in keys])
            yield Sections(cut(signals.samples, starts, length), keys)

    def halved_stft(self, framing: Framing) -> tuple[Iterable[Spectrogram], np.ndarray]:
        samples, firsts, lengths = self.signals[int(2 * framing.rate)]
        signals = Signals(halved(samples), firsts // 2, (lengths - 1) // 2)  # All start at even positions.
        spectra = self.operations.spectrograms(
            signals.samples, signals.frame_starts(framing.size, framing.hop), framing
        )
        return spectra, offsets(signals.frame_counts(framing.size, framing.hop))[:-1]

    def durations(self) -> np.ndarray:
        return self._durations

    def energies(self, rate: int) -> Array:
        return self.signals[rate].energies()

    def envelopes(self, rate: int, size: int) -> list[np.ndarray]:
        signals = self.signals[rate]
        deviations = signals.box_deviations(size, self.operations.samples_at_once)
        return split_runs(self.result(deviations), signals.box_counts(size))

    def full_band_envelopes(self) -> list[np.ndarray]:
        counts = np.array([len(each) for each in self._full_band_envelopes])
        return split_runs(self.result(np.concatenate(self._full_band_envelopes)), counts)

    def result(self, array: Array) -> np.ndarray:
        if is_on_host(array):
            return array
        self._results.append((array, np.empty(array.shape, array.dtype)))
        return self._results[-1][1]

    def fetch_results(self) -> None:
        """Gives the results their values. So the host waits for the device once, and not after each front end."""
        for array, result in self._results:
            array.get(out=result)


def equal_sections(
    lengths: Sequence[Sequence[int]], max_count: Callable[[int], int]
) -> Iterator[tuple[int, list[tuple[int, int]]]]:
    """Groups of sections that have one length: that length, and their keys as in `Sections`.

    `lengths` has those of each clip's sections, and `max_count` says how many of a length a group may have.
    """
    by_length = collections.defaultdict(list)
    for clip, own in enumerate(lengths):
        for number, length in enumerate(own):
            by_length[length].append((clip, number))
    for length, keys in by_length.items():
        step = max(max_count(length), 1)
        for first in range(0, len(keys), step):
            yield length, keys[first : first + step]
