"""Operators on any curve. Given audio, the measures of shape take its spectrum."""

from collections.abc import Callable

import numpy as np

from ..dsp import shape
from ..dsp.dynamics import rms
from ..dsp.peaks import highest_peaks, peak_mask
from ..errors import AsvdError
from ..plots.data import Kind
from .operator import operator
from .result import Axis, Result
from .signals import Framing, framed, require_positive
from .spectra import spectrum


class Peaks(Result):
    """The positions of peaks, with the curve's `heights` there."""

    def __init__(self, curve: Result, positions: np.ndarray, heights: np.ndarray) -> None:
        ranks = Axis("peak", "", np.arange(1, positions.shape[-1] + 1))
        super().__init__("peaks", positions, (*curve.axes[:-1], ranks), curve.axes[-1].unit, curve.rate)
        self.heights = heights
        self._knowing(curve=curve)


@operator
def peaks(
    curve: Result,
    *,
    count: int | None = None,
    threshold: float = 0.0,
    contrast: float = 0.1,
    local: bool = False,
    interior: bool = False,
) -> Peaks:
    """The positions of the highest peaks of a curve, each refined by a parabola.

    Args:
        source: A file, a folder, samples, or an earlier result, such as a spectrum.
        sample_rate: The rate in Hz, if `source` is bare samples.
        count: How many peaks to give; by default all.
        threshold: The least height of a peak, as a share of the range from 0 to 1.
        contrast: The least depth of the valleys between peaks, as a share of the range.
        local: Take each frame's own range, instead of that of all frames.
        interior: Leave out peaks at the two ends.

    Returns:
        Positions in the unit of the curve's last axis, from the highest peak on, and NaN where a frame has fewer. The
        shape is ([channels,] [frames,] peaks). The result's `heights` has the curve's values there.

    References:
        `mirpeaks` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> tb.peaks(tb.spectrum(chord, 22050), count=3).data.round().tolist()
        [392.0, 330.0, 262.0]
    """
    require_positive(count=1 if count is None else count)
    axis = _last_axis(curve)
    is_peak = peak_mask(curve.data, contrast, threshold, local=local, interior=interior)
    if axis.values.dtype.kind == "U":  # Keys and pitch classes have nothing between them to refine.
        ranks = np.argsort(np.where(is_peak, -curve.data, np.inf), axis=-1)[
            ..., : count or max(is_peak.sum(axis=-1).max(), 1)
        ]
        found = np.take_along_axis(is_peak, ranks, -1)
        positions = np.where(found, axis.values[ranks], "")
        heights = np.where(found, np.take_along_axis(curve.data, ranks, -1), np.nan)
    else:
        positions, heights = highest_peaks(curve.data, is_peak, axis.values, count)
    return Peaks(curve, positions, heights)


@operator
def histogram(result: Result, *, bins: int = 10) -> Result:
    """The counts of all defined values in equal bins.

    Args:
        source: A file, a folder, samples, or an earlier result.
        sample_rate: The rate in Hz, if `source` is bare samples.
        bins: The number of bins between the lowest value and the highest.

    Returns:
        Counts of the shape ([channels,] bins). A signal in frames gets a histogram for each frame.

    References:
        `mirhisto` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> tb.histogram(noise, 22050, bins=3).data.tolist()
        [966, 18270, 2814]
    """
    require_positive(bins=bins)
    if result.data.dtype.kind == "U" or not np.isfinite(result.data).any():
        raise AsvdError(f"{result!r} has no numbers to count")
    outer = result.axes[:-1] if result._is_signal() else result.axes[: result._has("channel")]
    data = result.data.reshape(*map(len, outer), -1)
    edges = np.histogram_bin_edges(data[np.isfinite(data)].astype(np.float64), bins)
    counts = np.apply_along_axis(lambda values: np.histogram(values[np.isfinite(values)], edges)[0], -1, data)
    centres = Axis(result.name, result.unit, (edges[1:] + edges[:-1]) / 2)
    return Result(Kind.HISTOGRAM, counts, (*outer, centres), "count", result.rate)


def measure_shape(
    source: Result,
    frame: Framing,
    name: str,
    measure: Callable[[np.ndarray, np.ndarray], np.ndarray],
    has_unit: bool = False,
) -> Result:
    """`measure(curves, positions)`, left NaN for spectra far quieter than the loudest frame."""
    source = framed(source, frame)
    curve = spectrum(source) if source._kind is Kind.AUDIO else source
    axis = _last_axis(curve)
    data = curve.data
    if (data < 0).any():
        raise AsvdError(f"{name} reads a curve as a distribution, but {curve!r} has negative values")
    data = data if data.dtype.kind == "f" else data.astype(np.float64)
    values = measure(data, np.arange(len(axis)) if axis.values.dtype.kind == "U" else axis.values)
    if curve._kind is Kind.SPECTRUM and curve._has("frame"):
        values = shape.unless_quiet(values, rms(data), shape.QUIET_BELOW[name])
    return curve.reduced(name, values, axis.unit if has_unit else "")


def _last_axis(curve: Result) -> Axis:
    if not curve.axes or not len(curve.axes[-1]) or curve.data.dtype.kind == "U":
        raise AsvdError(f"this needs a curve, not {curve!r}")
    return curve.axes[-1]


@operator
def centroid(source: Result, *, frame: Framing = None) -> Result:
    """The centre of gravity of a curve, which for a spectrum tells how bright the sound is.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectrum, and any other curve without
            negative values is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        The centroid in the unit of the curve's axis, such as Hz. The shape is ([channels,] [frames]). A frame far
        quieter than the loudest gives NaN.

    References:
        `mircentroid` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.centroid(noise, 22050)), -2)
        5500.0
    """
    return measure_shape(source, frame, "centroid", lambda *curve: shape.moments(*curve).centroid, has_unit=True)


@operator
def spread(source: Result, *, frame: Framing = None) -> Result:
    """The standard deviation of a curve about its centroid.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectrum, and any other curve without
            negative values is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        The spread in the unit of the curve's axis, such as Hz. The shape is ([channels,] [frames]). A frame far quieter
        than the loudest gives NaN.

    References:
        `mirspread` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.spread(noise, 22050)), -2)
        3200.0
    """
    return measure_shape(source, frame, "spread", lambda *curve: shape.moments(*curve).spread, has_unit=True)


@operator
def skewness(source: Result, *, frame: Framing = None) -> Result:
    """The third standardised moment of a curve, which is above 0 if its tail lies to the right.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectrum, and any other curve without
            negative values is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        A number without a unit. The shape is ([channels,] [frames]). A frame far quieter than the loudest gives NaN.

    References:
        `mirskewness` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.skewness(noise, 22050)), 1) + 0
        0.0
    """
    return measure_shape(source, frame, "skewness", lambda *curve: shape.moments(*curve).skewness)


@operator
def kurtosis(source: Result, *, frame: Framing = None) -> Result:
    """The fourth standardised moment of a curve, which is 3 for a normal distribution.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectrum, and any other curve without
            negative values is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        A number without a unit. The shape is ([channels,] [frames]). A frame far quieter than the loudest gives NaN.

    References:
        `mirkurtosis` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.kurtosis(noise, 22050)), 1)
        1.8
    """
    return measure_shape(source, frame, "kurtosis", lambda *curve: shape.moments(*curve).kurtosis)


@operator
def flatness(source: Result, *, frame: Framing = None) -> Result:
    """The geometric mean of a curve over its arithmetic mean.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectrum, and any other curve without
            negative values is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        A number from 0, for a few peaks, to 1, for a flat curve. The shape is ([channels,] [frames]). A frame far
        quieter than the loudest gives NaN.

    References:
        `mirflatness` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.flatness(noise, 22050)), 2)
        0.84
    """
    return measure_shape(source, frame, "flatness", lambda data, _: shape.flatness(data))


@operator
def entropy(source: Result, *, frame: Framing = None) -> Result:
    """Shannon's entropy of a curve, over that of a flat one.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectrum, and any other curve without
            negative values is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        A number from 0, for a single peak, to 1. The shape is ([channels,] [frames]). A frame far quieter than the
        loudest gives NaN.

    References:
        `mirentropy` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.entropy(noise, 22050)), 2)
        0.99
    """
    return measure_shape(source, frame, "entropy", lambda data, _: shape.entropy(data))
