"""A result of the toolbox as the plain data that its picture needs."""

from __future__ import annotations

from dataclasses import dataclass
from enum import StrEnum

import numpy as np


class Kind(StrEnum):
    """The kinds of result that some operator or picture treats in its own way. The value is the default name."""

    AUDIO = "audio"
    ENVELOPE = "envelope"
    SPECTRUM = "spectrum"
    MEL_SPECTRUM = "mel spectrum"
    AUTOCORRELATION = "autocorrelation"
    ONSET_CURVE = "onset curve"
    FLUX = "flux"
    TEMPO = "tempo"
    NOVELTY = "novelty"
    RMS = "rms"
    MFCC = "mfcc"
    CHROMAGRAM = "chromagram"
    KEY_STRENGTH = "key strength"
    TONAL_CENTROID = "tonal centroid"
    HISTOGRAM = "histogram"
    FLUCTUATION = "fluctuation"
    SIMILARITY = "similarity"
    RECURRENCE_PLOT = "recurrence plot"
    KEY_MAP = "key map"
    DFA_FLUCTUATION = "DFA fluctuation"

    @classmethod
    def named(cls, name: str) -> Kind | None:
        return cls(name) if name in list(cls) else None


@dataclass(frozen=True)
class PlotAxis:
    """One axis. `values` are numbers in `unit`, or names."""

    name: str
    unit: str
    values: np.ndarray

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True)
class PlotData:
    """A result of the toolbox, as its picture needs it."""

    name: str
    kind: Kind | None
    data: np.ndarray
    axes: tuple[PlotAxis, ...]
    unit: str
    text: str = ""
    """A single value in words."""
    framing: str = ""
    """For a signal that was cut into frames, how."""
    curve: PlotData | None = None
    heights: np.ndarray | None = None
    """For peaks, these two are what they were picked from and their values."""
    sound: PlotData | None = None
    """For times, the sound in which they lie."""

    def has(self, axis: str) -> bool:
        return any(each.name == axis for each in self.axes)


@dataclass(frozen=True)
class PlotDataList:
    """The results of files or segments."""

    items: list[PlotData | PlotDataList]
    names: list[str]
