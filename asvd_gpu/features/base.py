"""What a feature set is made of."""

import functools
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np

from ..audio.excerpt import Excerpt
from ..backends.requests import GraphResult, Request
from ..dsp import fused
from ..dsp.clips import Clips, FrontEnd
from ..dsp.operations import Operations
from ..dsp.spectrogram import Framing, Spectrogram
from ..errors import Undefined
from ..settings import Settings

Values = Mapping[str, Any]
T = TypeVar("T")
ABSENT = Undefined("")
"""In place of a value that healthy music may lack: a null without a warning."""
_SUMMARISED_AT_ONCE = 1 << 17


class Column(NamedTuple):
    """One column of a feature set.

    `name` is without the set's prefix. Only descriptors are inputs to statistics and classifiers.
    """

    name: str
    unit: str
    meaning: str
    kind: Literal["float", "int", "text", "floats"] = "float"
    descriptor: bool = True


def summary_columns(name: str, unit: str, meaning: str) -> tuple[Column, Column]:
    return Column(f"{name}_mean", unit, f"{meaning}: mean"), Column(f"{name}_std", unit, f"{meaning}: deviation")


def summarise(series: Mapping[str, np.ndarray], spread: Literal["std", "var"] = "std") -> dict[str, Any]:
    """The values of `summary_columns`, or with variances, over the frames where each series is defined."""
    values: dict[str, Any] = {}
    for length, alike in itertools.groupby(series, lambda name: len(series[name])):
        names = list(alike)
        step = max(_SUMMARISED_AT_ONCE // max(length, 1), 1)
        for batch in (names[first : first + step] for first in range(0, len(names), step)):
            moments = _counts_means_and_variances(np.array([series[name] for name in batch], np.float64))
            for name, count, mean, variance in zip(batch, *moments):
                values[f"{name}_mean"] = mean if count else None
                values[f"{name}_{spread}"] = (variance if spread == "var" else variance**0.5) if count > 1 else None
    return values


def _counts_means_and_variances(rows: np.ndarray) -> tuple[list[int], list[float], list[float]]:
    """Return the count, mean and variance of each row's finite values. The rows are overwritten."""
    is_undefined = ~np.isfinite(rows)
    counts = rows.shape[1] - is_undefined.sum(axis=1, dtype=np.int32)
    rows[is_undefined] = 0
    means = rows.sum(axis=1) / np.maximum(counts, 1)
    rows -= means[:, None]
    rows[is_undefined] = 0
    return counts.tolist(), means.tolist(), (np.vecdot(rows, rows) / np.maximum(counts - 1, 1)).tolist()


class Clip:
    """An excerpt on its way to a row. It remembers intermediates, so that feature sets share them.

    The front ends run on `operations`, which are by default the fused kernels.
    """

    def __init__(self, excerpt: Excerpt, settings: Settings, operations: Operations | None = None) -> None:
        self.excerpt = excerpt
        self.settings = settings
        self._operations = operations
        self.memory: dict[tuple, Any] = {}
        self.notes: list[str] = []

    def blocks(self, rate: int) -> Iterable[np.ndarray]:
        return self.excerpt.blocks(rate)

    @property
    def operations(self) -> Operations:
        return self._operations or fused.operations()

    def stft(self, framing: Framing, keep: bool = False) -> Iterable[Spectrogram]:
        """The clip's spectrogram, block by block. One that is read several times should be kept."""

        def compute() -> Iterable[Spectrogram]:
            return self.operations.stft(self.blocks(int(framing.rate)), framing)

        return self.keep(framing, compute) if keep else compute()

    def keep(self, key: Hashable, make: Callable[[], Iterable[T]]) -> Iterable[T]:
        """The stream that `make` gives.

        It is remembered for a short clip, and made again for each pass over a long one.
        """
        if not self.excerpt.is_short:
            return make()
        if (key,) not in self.memory:
            self.memory[key,] = list(make())
        return self.memory[key,]

    @property
    def seconds(self) -> float:
        return self.excerpt.length / self.excerpt.rate

    def warn(self, message: str) -> None:
        """Adds a warning to the row, under the name of the set that is being computed."""
        self.notes.append(message)


def shared(function: Callable[..., T]) -> Callable[..., T]:
    """A decorator that computes `function(clip, *arguments)` once for each `Clip`, or for each `Clips`."""

    @functools.wraps(function)
    def remembered(clip: Clip | Clips, *arguments: Any) -> T:
        key = function, *arguments
        if key not in clip.memory:
            clip.memory[key] = function(clip, *arguments)
        return clip.memory[key]

    return remembered


class Deferred(NamedTuple):
    """Values that wait for requests, which a GPU computes for many clips at once.

    `requests` may be a generator, and `reduce` shrinks each result as it arrives, so that long recordings stream.
    Neither function may hold on to the clip, whose audio is freed meanwhile.
    """

    requests: Iterable[Request]
    finish: Callable[[list[Any]], Values]
    reduce: Callable[[Any], Any] = lambda result: result


class Window(NamedTuple):
    """One set's values in one window of a file, on their way to being pooled."""

    values: Values
    seconds: float
    """How many seconds of the recording's sound the window stands for."""
    is_full: bool
    """It has no long pause, which would skew most values."""


class GraphRecipe(NamedTuple):
    """How a set gets its one series, and its values from that. `--save-graphs` can keep the graph of such a set."""

    series: Callable[[Clip], np.ndarray]
    compute: Callable[[np.ndarray, Settings], Deferred]


@dataclass(frozen=True)
class FeatureSet:
    """A named group of columns, and the function that computes them. Raise `version` with any change to a value.

    `compute` returns values by column name; it raises `Undefined` if there are none, and gives an
    `Undefined` in place of a single one. It sees a silent clip only if it reads all channels.
    `settings` names the settings that it reads.
    """

    name: str
    version: int
    summary: str
    source: str
    columns: tuple[Column, ...]
    compute: Callable[[Clip], Values | Deferred]
    settings: tuple[str, ...] = ()
    uses_gpu: bool = False
    """Most of its time goes to requests that a GPU takes."""
    saved_graph: GraphRecipe | None = None
    from_graph: Callable[[list[GraphResult]], Values] | None = None
    """It has no effect, and is accepted for the sets that still pass it."""
    rates: tuple[int, ...] | None = None
    """The rates at which it reads the clip, which one pass over the file then gives. Without, the samples are kept."""
    reads_full_band_envelope: bool = False
    """That same pass then measures it."""
    reads_meter: bool = False
    """That same pass then feeds the excerpt's `meter`. Such a set also gets silent clips, whose channels may cancel."""
    reads_channels: bool = False
    """That same pass then keeps the excerpt's `channels`. Such a set also gets silent clips."""
    front_ends: tuple[FrontEnd, ...] = ()
    """Those that it reads. A GPU can run them for many clips at once, and so takes the audio."""
    pool: Callable[[list[Window]], Values] | None = None
    """For a pooled row, it gives those values that are not the means of the windows'."""
    pools_whole_file: bool = False
    """For a pooled row, it is computed once for the whole recording, and not for each window."""
    read_in_steps: Callable[[Clip], Iterator[float]] | None = None
    """It reads that recording along with the windows, ahead of `compute`, and yields the seconds reached."""

    @functools.cached_property
    def named_columns(self) -> dict[str, Column]:
        return {f"{self.name}_{column.name}": column for column in self.columns}

    @property
    def descriptors(self) -> list[str]:
        return [name for name, column in self.named_columns.items() if column.descriptor]
