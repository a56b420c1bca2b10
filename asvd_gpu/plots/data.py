"""A result of the toolbox as the plain data that its picture needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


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
    name: str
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
