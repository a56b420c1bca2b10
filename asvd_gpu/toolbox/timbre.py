"""Dynamics, timbre and pitch."""

import functools
from collections.abc import Callable

import numpy as np

from ..dsp import bands as banding
from ..dsp import dynamics, partials, shape
from ..dsp import spectrum as spectral
from ..dsp.peaks import peak_mask
from ..errors import AsvdError
from .curves import measure_shape, peaks
from .operator import operator
from .result import Axis, Result
from .signals import Framing, filterbank, framed, sum_channels
from .spectra import as_spectrum, autocorrelation, spectrum

_PITCH_FRAME = (0.0464, 0.01 / 0.0464)


@operator
def rms(source: Result, *, frame: Framing = None) -> Result:
    """The root of the mean square."""
    source = framed(source, frame)
    return source.reduced("rms", source._map(dynamics.rms), source.unit)


@operator
def low_energy(source: Result, *, frame: Framing = None) -> Result:
    """The share of frames whose RMS is below the mean one."""
    levels = source if source.name == "rms" else rms(framed(source, frame, always=True))
    levels.axis("frame")
    return levels.reduced("low energy", dynamics.low_energy(levels.data))


@operator
def zero_crossings(source: Result, *, frame: Framing = None) -> Result:
    """Crossings in one direction per second, so a sine gives its frequency; per point for other curves."""
    source = framed(source, frame)
    rate, unit = (source.rate, "per second") if source._is_signal() else (1, "per point")
    return source.reduced("zero crossings", source._map(lambda data: dynamics.zero_crossing_rate(data, rate)), unit)


@operator
def rolloff(source: Result, *, share: float = 0.85, frame: Framing = None) -> Result:
    """The frequency below which `share` of the magnitude lies."""
    if not 0 < share <= 1:
        raise AsvdError(f"share must be above 0 and at most 1, not {share!r}")
    return measure_shape(source, frame, "rolloff", functools.partial(shape.rolloff, share=share), has_unit=True)


@operator
def brightness(source: Result, *, cutoff: float = 1500.0, frame: Framing = None) -> Result:
    """The share of the magnitude above `cutoff` Hz."""
    return measure_shape(source, frame, "brightness", functools.partial(shape.brightness, cutoff=cutoff))


@operator
def flux(source: Result, *, frame: Framing = None) -> Result:
    """The Euclidean distance between successive frames: of spectra for audio, else of what is given."""
    curves = as_spectrum(source, frame, always=True)
    position = curves.axes.index(times := curves.axis("frame"))
    data = curves.data.reshape(*curves.shape[: position + 1], -1)
    axes = *curves.axes[:position], Axis("frame", "s", times.values[1:])
    return Result("flux", spectral.flux(data), axes, curves.unit, curves.rate)


@operator
def roughness(source: Result, *, contrast: float = partials.CONTRAST, frame: Framing = None) -> Result:
    """Sensory dissonance: the beating of all pairs of spectral peaks (Sethares 1998), by frame."""
    curves = as_spectrum(source, frame, default=(0.05, 0.1), always=True)
    return _over_partials(curves, contrast, "roughness", partials.roughness, "amplitude²")


@operator
def irregularity(source: Result, *, contrast: float = partials.CONTRAST, frame: Framing = None) -> Result:
    """How much successive spectral peaks differ in height (Jensen 1999)."""
    return _over_partials(as_spectrum(source, frame), contrast, "irregularity", partials.irregularity, "")


def _over_partials(curves: Result, contrast: float, name: str, measure: Callable[..., np.ndarray], unit: str) -> Result:
    if curves.name != "spectrum":
        raise AsvdError(f"{name} needs audio or a spectrum, not {curves!r}")
    return curves.reduced(name, measure(curves.data, peak_mask(curves.data, contrast), curves.axes[-1].values), unit)


@operator
def mfcc(
    source: Result, *, ranks: range = range(1, 14), bands: int = 40, delta: int = 0, frame: Framing = None
) -> Result:
    """Mel-frequency cepstral coefficients, by frame unless `frame` is False.

    `ranks` are the coefficients to keep, of as many as there are mel `bands`. `delta=1` gives their slope over five
    frames, and `delta=2` the slope of that; each takes two frames off both ends.
    """
    if delta not in (0, 1, 2):
        raise AsvdError(f"delta must be 0, 1 or 2, not {delta!r}")
    result = framed(source, frame, always=True)
    if result.name != "mfcc":
        mel = result if result.name == "mel spectrum" else spectrum(result, scale="mel", bands=bands)
        if mel.unit == "dB" or not len(ranks) or min(ranks) < 0 or max(ranks) >= mel.shape[-1]:
            raise AsvdError(f"MFCCs need magnitudes, not dB, and ranks from 0 to {mel.shape[-1] - 1}")
        result = mel.reduced("mfcc", banding.mfcc(mel.data, tuple(ranks)), "", Axis("coefficient", "", list(ranks)))
    if delta and (not result._has("frame") or len(result.axis("frame")) <= 4 * delta):
        raise AsvdError(f"delta={delta} needs more than {4 * delta} frames, not {result!r}")
    for name in ("delta mfcc", "delta-delta mfcc")[: int(delta)]:
        axes = *result.axes[:-2], Axis("frame", "s", result.axes[-2].values[2:-2]), result.axes[-1]
        result = Result(name, banding.delta(result.data), axes, "", result.rate)
    return result


@operator
def pitch(
    source: Result, *, count: int = 1, lowest: float = 75.0, highest: float = 2400.0, frame: Framing = None
) -> Result:
    """The strongest pitch in Hz, or `count` of them; NaN where there is none (Tolonen and Karjalainen 2000).

    Given a spectrum, an autocorrelation, a cepstrum or a product, it reads that curve's peaks.
    """
    if not 0 < lowest < highest:
        raise AsvdError(f"the range from {lowest} to {highest} Hz is empty")
    if source.name == "audio":
        channels = source if source._has("channel") else filterbank(source, kind="two-channel")
        channels, longest = framed(channels, frame, _PITCH_FRAME), max(0.05, 1.5 / lowest)
        summed = sum_channels(autocorrelation(channels, longest=longest, exponent=0.5, boersma=True))
        source = autocorrelation(summed, enhanced=True)
    else:
        source = framed(source, frame)
    if not source.axes or source.axes[-1].name not in ("frequency", "lag", "quefrency"):
        raise AsvdError(f"a pitch needs audio or a curve over frequency or period, not {source!r}")
    axis = source.axes[-1]
    hertz = 1 / axis.values if axis.unit == "s" else axis.values
    kept = (hertz >= lowest) & (hertz <= highest)
    curve = source.reduced(source.name, source.data[..., kept], "", Axis("frequency", "Hz", hertz[kept]))
    return candidates(source, "pitch", peaks(curve, count=count, threshold=0.4, interior=True).data, "Hz")


def candidates(curve: Result, name: str, values: np.ndarray, unit: str) -> Result:
    """A value for each of the curves, or with several candidates an axis of them."""
    if values.shape[-1] == 1:
        return curve.reduced(name, values[..., 0], unit)
    return curve.reduced(name, values, unit, Axis("candidate", "", np.arange(1, values.shape[-1] + 1)))
