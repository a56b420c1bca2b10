"""Operators on any curve. Given audio, the measures of shape take its spectrum."""

from collections.abc import Callable

import numpy as np

from ..dsp import shape
from ..dsp.dynamics import rms
from ..dsp.peaks import highest_peaks, peak_mask
from ..errors import AsvdError
from .operator import operator
from .result import Axis, Result
from .signals import Framing, framed, require_positive
from .spectra import spectrum


@operator
def peaks(
    curve: Result,
    *,
    count: int | None = None,
    threshold: float = 0.0,
    contrast: float = 0.1,
    local: bool = False,
    interior: bool = False,
) -> Result:
    """The positions of the `count` highest peaks, refined by a parabola; NaN where a frame has fewer.

    `threshold` is a least height and `contrast` a least depth of the valleys between peaks, as shares of
    the range of all frames, or with `local` of each. `interior` leaves out the ends. The result's
    `heights` has the peaks' values.
    """
    require_positive(count=1 if count is None else count)
    axis = _last_axis(curve)
    is_peak = peak_mask(curve.data, contrast, threshold, local=local, interior=interior)
    if axis.values.dtype.kind == "U":  # Keys and pitch classes have nothing between them to refine.
        ranks = np.argsort(np.where(is_peak, -curve.data, np.inf), axis=-1)[
            ..., : count or max(is_peak.sum(axis=-1).max(), 1)
        ]
        found = np.take_along_axis(is_peak, ranks, -1)
        places = np.where(found, axis.values[ranks], "")
        heights = np.where(found, np.take_along_axis(curve.data, ranks, -1), np.nan)
    else:
        places, heights = highest_peaks(curve.data, is_peak, axis.values, count)
    return Peaks(curve, places, heights)


class Peaks(Result):
    def __init__(self, curve: Result, places: np.ndarray, heights: np.ndarray) -> None:
        ranks = Axis("peak", "", np.arange(1, places.shape[-1] + 1))
        super().__init__("peaks", places, (*curve.axes[:-1], ranks), curve.axes[-1].unit, curve.rate)
        self.heights = heights
        self._knowing(curve=curve)


@operator
def histogram(result: Result, *, bins: int = 10) -> Result:
    """Counts of all defined values in `bins` equal bins: one histogram for each channel, and for each
    frame of a framed signal."""
    require_positive(bins=bins)
    if result.data.dtype.kind == "U" or not np.isfinite(result.data).any():
        raise AsvdError(f"{result!r} has no numbers to count")
    outer = result.axes[:-1] if result._is_signal() else result.axes[: result._has("channel")]
    data = result.data.reshape(*map(len, outer), -1)
    edges = np.histogram_bin_edges(data[np.isfinite(data)].astype(np.float64), bins)
    counts = np.apply_along_axis(lambda values: np.histogram(values[np.isfinite(values)], edges)[0], -1, data)
    centres = Axis(result.name, result.unit, (edges[1:] + edges[:-1]) / 2)
    return Result("histogram", counts, (*outer, centres), "count", result.rate)


def measure_shape(
    source: Result,
    frame: Framing,
    name: str,
    measure: Callable[[np.ndarray, np.ndarray], np.ndarray],
    has_unit: bool = False,
) -> Result:
    """`measure(curves, positions)`, left NaN for spectra far quieter than the loudest frame."""
    source = framed(source, frame)
    curve = spectrum(source) if source.name == "audio" else source
    axis, data = _last_axis(curve), curve.data
    if (data < 0).any():
        raise AsvdError(f"{name} reads a curve as a distribution, but {curve!r} has negative values")
    data = data if data.dtype.kind == "f" else data.astype(np.float64)
    values = measure(data, np.arange(len(axis)) if axis.values.dtype.kind == "U" else axis.values)
    if curve.name == "spectrum" and curve._has("frame"):
        values = shape.unless_quiet(values, rms(data), shape.QUIET_BELOW[name])
    return curve.reduced(name, values, axis.unit if has_unit else "")


def _last_axis(curve: Result) -> Axis:
    if not curve.axes or not len(curve.axes[-1]) or curve.data.dtype.kind == "U":
        raise AsvdError(f"this needs a curve, not {curve!r}")
    return curve.axes[-1]


@operator
def centroid(source: Result, *, frame: Framing = None) -> Result:
    """The curve's centre of gravity."""
    return measure_shape(source, frame, "centroid", lambda *curve: shape.moments(*curve).centroid, has_unit=True)


@operator
def spread(source: Result, *, frame: Framing = None) -> Result:
    """The standard deviation about the centroid."""
    return measure_shape(source, frame, "spread", lambda *curve: shape.moments(*curve).spread, has_unit=True)


@operator
def skewness(source: Result, *, frame: Framing = None) -> Result:
    """The third standardised moment."""
    return measure_shape(source, frame, "skewness", lambda *curve: shape.moments(*curve).skewness)


@operator
def kurtosis(source: Result, *, frame: Framing = None) -> Result:
    """The fourth standardised moment; 3 for a normal curve."""
    return measure_shape(source, frame, "kurtosis", lambda *curve: shape.moments(*curve).kurtosis)


@operator
def flatness(source: Result, *, frame: Framing = None) -> Result:
    """The geometric mean over the arithmetic one."""
    return measure_shape(source, frame, "flatness", lambda data, _: shape.flatness(data))


@operator
def entropy(source: Result, *, frame: Framing = None) -> Result:
    """Shannon's entropy, from 0 for a single peak to 1 for a flat curve."""
    return measure_shape(source, frame, "entropy", lambda data, _: shape.entropy(data))
