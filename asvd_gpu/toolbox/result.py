"""What operators return."""

from __future__ import annotations

import dataclasses
import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np

from ..dsp.frames import cut
from ..errors import AsvdError
from ..plots.data import Kind, PlotAxis, PlotData, PlotDataList

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Item = TypeVar("Item", covariant=True)
_SAMPLES_AT_ONCE = 1 << 20


class Axis:
    """One dimension of a result.

    Args:
        name: What it runs over, such as "frame" or "frequency".
        unit: The unit of its values, such as "s" or "Hz"; empty if they have none.
        values: A number or a name for each position.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.rms(tone, 22050, frame=(0.4, 1)).axis("frame").values.tolist()
        [0.2, 0.6]
    """

    def __init__(self, name: str, unit: str, values: Any) -> None:
        self.name = name
        self.unit = unit
        self._values = np.asarray(values)

    @property
    def values(self) -> np.ndarray:
        """The number or name of each position, in the shape (length,)."""
        return self._values

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"{len(self)} {self.name}" + (f" ({self.unit})" if self.unit else "")


class TimeAxis(Axis):
    """The times of samples, made only when asked for: they would be twice the audio's size."""

    def __init__(self, length: int, rate: float, start: float = 0.0) -> None:
        self.name = "time"
        self.unit = "s"
        self._length = length
        self._rate = rate
        self.start = start

    @property
    def values(self) -> np.ndarray:
        return self.start + np.arange(self._length) / self._rate

    def __len__(self) -> int:
        return self._length


class _Picture:
    """What lets a result be drawn, also as a notebook's output."""

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the result.

        Args:
            ax: The matplotlib Axes to draw on; by default those of a new figure.

        Returns:
            The figure.

        Example:
            >>> import numpy as np, asvd_gpu.toolbox as tb
            >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
            >>> tb.spectrum(tone, 22050).plot().savefig("spectrum.png")
        """
        from ..plots.results import plot_result

        return plot_result(_shown(self), ax)

    def _repr_png_(self) -> bytes:
        from ..plots.results import figure_of

        buffer = io.BytesIO()
        figure_of(_shown(self)).savefig(buffer, format="png")
        return buffer.getvalue()


class Result(_Picture):
    """Values with their axes. `np.asarray(result)` and `float(result)` give the bare values.

    Args:
        name: What it is, such as "spectrum". With the name that one of our operators gives its results, the others
            take it for such a result.
        data: The values.
        axes: An `Axis` for each dimension: "channel" and "frame" if there are any, and then its own.
        unit: What the values are measured in.
        rate: The sample rate, in Hz, of the signal that it is or came from.

    Example:
        >>> import asvd_gpu.toolbox as tb
        >>> tb.centroid(tb.Result("curve", [1, 0, 3], [tb.Axis("frequency", "Hz", [100, 200, 300])]))
        <centroid: 250 Hz>
    """

    def __init__(self, name: str, data: Any, axes: Iterable[Axis] = (), unit: str = "", rate: float = 0.0) -> None:
        self.name = str(name)
        self.axes = tuple(axes)
        self.unit = unit
        self.rate = rate
        self._kind = Kind.named(name)  # Operators go by this, so that a caller may rename the result.
        self._data = np.asarray(data)
        self._facts: dict[str, Any] = {}  # What later operators need to know about how it was made.
        if self._data.shape != self.shape:
            raise AsvdError(f"the data has the shape {self._data.shape}, but the axes give {self.shape}")

    @property
    def data(self) -> np.ndarray:
        """The values, with a dimension for each of the `axes`."""
        return self._data

    @property
    def shape(self) -> tuple[int, ...]:
        """The length of each axis."""
        return tuple(map(len, self.axes))

    def axis(self, name: str) -> Axis:
        """One of the axes.

        Args:
            name: Its name, such as "frame".

        Returns:
            The `Axis`. If there is none of that name, `AsvdError` is raised.

        Example:
            >>> import numpy as np, asvd_gpu.toolbox as tb
            >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
            >>> tb.mfcc(tone, 22050).axis("coefficient")
            13 coefficient
        """
        for axis in self.axes:
            if axis.name == name:
                return axis
        raise AsvdError(f"{self!r} has no axis {name!r}")

    def reduced(self, name: str, data: Any, unit: str = "", *axes: Axis) -> Result:
        """A result that was computed along the last axis of this one. It keeps the other axes.

        Args:
            name: What the new result is.
            data: Its values.
            unit: What they are measured in.
            axes: Any new axes, which take the place of the last one.

        Returns:
            The new `Result`.

        Example:
            >>> import numpy as np, asvd_gpu.toolbox as tb
            >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
            >>> cut = tb.frames(tone, 22050)
            >>> cut.reduced("peak", cut.data.max(axis=-1))
            <peak: 39 frame (s)>
        """
        return Result(name, data, (*self.axes[:-1], *axes), unit, self.rate)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.data, dtype, copy=copy)

    def __float__(self) -> float:
        if self.data.size != 1:
            raise TypeError(f"{self!r} is not a single number; use np.asarray()")
        return float(self.data.item())

    def __str__(self) -> str:
        return self.data.item() if not self.axes and self.data.dtype.kind == "U" else repr(self)

    def __repr__(self) -> str:
        if self.axes:
            return f"<{self.name}: {' x '.join(map(repr, self.axes))}>"
        value = self.data.item()
        return f"<{self.name}: {value if isinstance(value, str) else f'{value:.6g}'}{self.unit and ' '}{self.unit}>"

    def _has(self, axis: str) -> bool:
        return any(each.name == axis for each in self.axes)

    def _is_signal(self) -> bool:
        return bool(self.axes) and isinstance(self.axes[-1], TimeAxis)

    def _map(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """`function` of the data, which must keep every axis but the last."""
        if not self.axes or self.data.dtype.kind == "U":
            raise AsvdError(f"this needs a curve, not {self!r}")
        return function(self.data)

    def _knowing(self, **facts: Any) -> Result:
        self._facts |= facts
        return self


class Frames(Result):
    """A signal cut into frames. They are cut a few at a time, since overlapping ones can be 20 times the signal."""

    def __init__(self, signal: Result, starts: np.ndarray, size: int) -> None:
        centres = signal.axes[-1].start + (starts + size / 2) / signal.rate  # type: ignore[attr-defined]
        self.name = signal.name
        self.unit = signal.unit
        self.rate = signal.rate
        self._kind = signal._kind
        self.axes = (*signal.axes[:-1], Axis("frame", "s", centres), TimeAxis(size, signal.rate))
        self._signal = signal
        self._starts = starts
        self._facts = {}

    @property
    def data(self) -> np.ndarray:
        return cut(self._signal.data, self._starts, self.shape[-1])

    def _map(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        size = self.shape[-1]
        groups = np.array_split(self._starts, min(len(self._starts) * size // _SAMPLES_AT_ONCE + 1, len(self._starts)))
        return np.concatenate(
            [function(cut(self._signal.data, group, size)) for group in groups], axis=len(self.axes) - 2
        )


class Results(_Picture, Sequence[Item]):
    """A sequence with a result for each file of a folder, or for each section of a recording.

    Args:
        results: The results.
        names: Each one's file or times.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.rms(tb.segment(tone, 22050, at=[0.5]))
        0.00-0.50 s: <rms: 0.707107 amplitude>
        0.50-1.00 s: <rms: 0.707107 amplitude>
    """

    def __init__(self, results: Iterable[Item], names: Iterable[str]) -> None:
        self._results = list(results)
        self.names = list(names)

    @overload
    def __getitem__(self, index: int) -> Item: ...

    @overload
    def __getitem__(self, index: slice) -> Results[Item]: ...

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return Results(self._results[index], self.names[index])
        return self._results[index]

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[Item]:
        return iter(self._results)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        arrays = [np.asarray(result, dtype) for result in self]
        if len({array.shape for array in arrays}) > 1:
            raise AsvdError("these results differ in shape; convert them one by one")
        return np.array(arrays)

    def __repr__(self) -> str:
        lines = [f"{name}: {result!r}" for name, result in zip(self.names[:20], self)]
        if len(self) > 20:
            lines.append(f"and {len(self) - 20} more")
        return "\n".join(lines)


def _shown(result: Any) -> Any:
    """What the pictures take, for a `Result`, for `Results`, or for None."""
    if isinstance(result, Results):
        return PlotDataList([_shown(each) for each in result], result.names)
    if isinstance(result, Frames):
        framing = f"in {len(result._starts)} frames of {1000 * result.shape[-1] / result.rate:.0f} ms"
        return dataclasses.replace(_shown(result._signal), framing=framing)
    if result is None:
        return None
    return PlotData(
        result.name,
        result._kind,
        result.data,
        tuple(PlotAxis(axis.name, axis.unit, axis.values) for axis in result.axes),
        result.unit,
        text=repr(result)[1:-1].split(": ", 1)[1],
        curve=_shown(result._facts.get("curve")),
        heights=getattr(result, "heights", None),
        sound=_shown(result._facts.get("sound")),
    )
