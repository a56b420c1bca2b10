"""Dynamics, timbre and pitch."""

import functools
from collections.abc import Callable

import numpy as np

from ..dsp import bands as banding
from ..dsp import dynamics, partials, shape
from ..dsp import spectrum as spectral
from ..dsp.peaks import peak_mask
from ..errors import AsvdError
from ..plots.data import Kind
from .curves import measure_shape, peaks
from .operator import operator
from .result import Axis, Result
from .signals import Framing, filterbank, framed, sum_channels
from .spectra import as_spectrum, autocorrelation, spectrum

_PITCH_FRAME = (0.0464, 0.01 / 0.0464)


@operator
def rms(source: Result, *, frame: Framing = None) -> Result:
    """The root of the mean square, a plain measure of level.

    Args:
        source: A file, a folder, samples, or an earlier result.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        A value in the source's unit. The shape is ([channels,] [frames]).

    References:
        `mirrms` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.rms(tone, 22050)
        <rms: 0.707107 amplitude>
    """
    source = framed(source, frame)
    return source.reduced(Kind.RMS, source._map(dynamics.rms), source.unit)


@operator
def low_energy(source: Result, *, frame: Framing = None) -> Result:
    """The share of frames whose RMS is below the mean one. It is high for sparse, contrasting sounds.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal or its RMS by frame.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: The length of the frames in seconds, or a pair of that and the hop as a share of it; by default 0.05 and
            0.5.

    Returns:
        A number from 0 to 1, or one for each channel.

    References:
        `mirlowenergy` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> round(float(tb.low_energy(clicks, 22050)), 1)
        0.9
    """
    levels = source if source._kind is Kind.RMS else rms(framed(source, frame, always=True))
    levels.axis("frame")
    return levels.reduced("low energy", dynamics.low_energy(levels.data))


@operator
def zero_crossings(source: Result, *, frame: Framing = None) -> Result:
    """How often a signal crosses zero in one direction, so that a sine gives its frequency.

    Args:
        source: A file, a folder, samples, or an earlier result.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        Crossings per second, or per point for a curve that is no signal. The shape is ([channels,] [frames]).

    References:
        `mirzerocross` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> round(float(tb.zero_crossings(tone, 22050)), -1)
        440.0
    """
    source = framed(source, frame)
    rate, unit = (source.rate, "per second") if source._is_signal() else (1, "per point")
    return source.reduced("zero crossings", source._map(lambda data: dynamics.zero_crossing_rate(data, rate)), unit)


@operator
def rolloff(source: Result, *, share: float = 0.85, frame: Framing = None) -> Result:
    """The frequency below which most of the spectrum's magnitude lies.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectrum, and any other curve without
            negative values is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        share: The share of the magnitude, above 0 and at most 1.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        The frequency in Hz. The shape is ([channels,] [frames]). A frame far quieter than the loudest gives NaN.

    References:
        `mirrolloff` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.rolloff(noise, 22050, share=0.5)), -2)
        5500.0
    """
    if not 0 < share <= 1:
        raise AsvdError(f"share must be above 0 and at most 1, not {share!r}")
    return measure_shape(source, frame, "rolloff", functools.partial(shape.rolloff, share=share), has_unit=True)


@operator
def brightness(source: Result, *, cutoff: float = 1500.0, frame: Framing = None) -> Result:
    """The share of the spectrum's magnitude that lies above a frequency.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectrum, and any other curve without
            negative values is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        cutoff: That frequency, in Hz.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        A number from 0 to 1. The shape is ([channels,] [frames]). A frame far quieter than the loudest gives NaN.

    References:
        `mirbrightness` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.brightness(noise, 22050)), 2)
        0.86
    """
    return measure_shape(source, frame, "brightness", functools.partial(shape.brightness, cutoff=cutoff))


@operator
def flux(source: Result, *, frame: Framing = None) -> Result:
    """The Euclidean distance between successive frames.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its spectra, and anything else with frames
            is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: The length of the frames in seconds, or a pair of that and the hop as a share of it; by default 0.05 and
            0.5.

    Returns:
        Distances in the source's unit, in the shape ([channels,] frames - 1).

    References:
        `mirflux` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> tb.flux(noise, 22050)
        <flux: 38 frame (s)>
    """
    curves = as_spectrum(source, frame, always=True)
    position = curves.axes.index(times := curves.axis("frame"))
    data = curves.data.reshape(*curves.shape[: position + 1], -1)
    axes = *curves.axes[:position], Axis("frame", "s", times.values[1:])
    return Result(Kind.FLUX, spectral.flux(data), axes, curves.unit, curves.rate)


@operator
def roughness(source: Result, *, contrast: float = partials.CONTRAST, frame: Framing = None) -> Result:
    """Sensory dissonance: the beating of all pairs of spectral peaks.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio or a spectrum.
        sample_rate: The rate in Hz, if `source` is bare samples.
        contrast: The least depth of the valleys between spectral peaks, as a share of the range.
        frame: The length of the frames in seconds, or a pair of that and the hop as a share of it; by default 0.05 and
            0.1. False takes the whole signal.

    Returns:
        Values in amplitude squared, in the shape ([channels,] frames).

    References:
        `mirroughness` in MIRtoolbox; Sethares (1998).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> tb.roughness(chord, 22050)
        <roughness: 391 frame (s)>
    """
    curves = as_spectrum(source, frame, default=(0.05, 0.1), always=True)
    return _over_partials(curves, contrast, "roughness", partials.roughness, "amplitude²")


@operator
def irregularity(source: Result, *, contrast: float = partials.CONTRAST, frame: Framing = None) -> Result:
    """How much successive spectral peaks differ in height.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio or a spectrum.
        sample_rate: The rate in Hz, if `source` is bare samples.
        contrast: The least depth of the valleys between spectral peaks, as a share of the range.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        A number from 0, for equal peaks, to about 2. The shape is ([channels,] [frames]).

    References:
        `mirregularity` in MIRtoolbox; Jensen (1999).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> chord = np.sin(2 * np.pi * np.outer([262, 330, 392], np.arange(44100) / 22050)).sum(axis=0)  # C major
        >>> round(float(tb.irregularity(chord, 22050)), 1)
        0.0
    """
    return _over_partials(as_spectrum(source, frame), contrast, "irregularity", partials.irregularity, "")


def _over_partials(curves: Result, contrast: float, name: str, measure: Callable[..., np.ndarray], unit: str) -> Result:
    if curves._kind is not Kind.SPECTRUM:
        raise AsvdError(f"{name} needs audio or a spectrum, not {curves!r}")
    return curves.reduced(name, measure(curves.data, peak_mask(curves.data, contrast), curves.axes[-1].values), unit)


@operator
def mfcc(
    source: Result, *, ranks: range = range(1, 14), bands: int = 40, delta: int = 0, frame: Framing = None
) -> Result:
    """Mel-frequency cepstral coefficients, which describe the shape of the spectrum.

    They are the orthonormal DCT-II of the base-10 logarithm of the magnitudes in mel bands.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal, a spectrum or MFCCs.
        sample_rate: The rate in Hz, if `source` is bare samples.
        ranks: The coefficients to keep. Rank 0 is the overall level, and the highest is `bands - 1`.
        bands: The number of mel bands. The first 40 reach from 133 to 6,854 Hz.
        delta: 1 gives the slope over five frames, and 2 the slope of that. Each takes two frames off both ends.
        frame: The length of the frames in seconds, or a pair of that and the hop as a share of it; by default 0.05 and
            0.5. False takes the whole signal.

    Returns:
        Numbers without a unit, in the shape ([channels,] frames, ranks).

    References:
        `mirmfcc` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> tb.mfcc(noise, 22050)
        <mfcc: 39 frame (s) x 13 coefficient>
    """
    if delta not in (0, 1, 2):
        raise AsvdError(f"delta must be 0, 1 or 2, not {delta!r}")
    result = framed(source, frame, always=True)
    if result._kind is not Kind.MFCC:
        mel = result if result._kind is Kind.MEL_SPECTRUM else spectrum(result, scale="mel", bands=bands)
        if mel.unit == "dB" or not len(ranks) or min(ranks) < 0 or max(ranks) >= mel.shape[-1]:
            raise AsvdError(f"MFCCs need magnitudes, not dB, and ranks from 0 to {mel.shape[-1] - 1}")
        result = mel.reduced(Kind.MFCC, banding.mfcc(mel.data, tuple(ranks)), "", Axis("coefficient", "", list(ranks)))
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
    """The strongest pitch, from the enhanced autocorrelation of two channels.

    Args:
        source: A file, a folder, samples, or an earlier result. Of a spectrum, an autocorrelation, a cepstrum or a
            product, it reads the peaks.
        sample_rate: The rate in Hz, if `source` is bare samples.
        count: The number of pitches to give, from the strongest on.
        lowest: The lowest pitch, in Hz.
        highest: The highest pitch, in Hz.
        frame: True cuts frames of 46.4 ms that are 10 ms apart. A number is another length in seconds, and a pair also
            sets the hop, as a share of the length.

    Returns:
        Hz, or NaN where there is none. The shape is ([frames,] [candidates]).

    References:
        `mirpitch` in MIRtoolbox; Tolonen and Karjalainen (2000).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> round(float(tb.pitch(tone, 22050)))
        440
    """
    if not 0 < lowest < highest:
        raise AsvdError(f"the range from {lowest} to {highest} Hz is empty")
    if source._kind is Kind.AUDIO:
        channels = source if source._has("channel") else filterbank(source, kind="two-channel")
        channels = framed(channels, frame, _PITCH_FRAME)
        longest = max(0.05, 1.5 / lowest)
        summed = sum_channels(autocorrelation(channels, longest=longest, exponent=0.5, boersma=True))
        source = autocorrelation(summed, enhanced=True)
    else:
        source = framed(source, frame)
    if not source.axes or source.axes[-1].name not in ("frequency", "lag", "quefrency"):
        raise AsvdError(f"a pitch needs audio or a curve over frequency or period, not {source!r}")
    axis = source.axes[-1]
    frequencies = 1 / axis.values if axis.unit == "s" else axis.values
    kept = (frequencies >= lowest) & (frequencies <= highest)
    curve = source.reduced(
        source._kind or source.name, source.data[..., kept], "", Axis("frequency", "Hz", frequencies[kept])
    )
    return candidates(source, "pitch", peaks(curve, count=count, threshold=0.4, interior=True).data, "Hz")


def candidates(curve: Result, name: str, values: np.ndarray, unit: str) -> Result:
    """A value for each of the curves, or with several candidates an axis of them."""
    if values.shape[-1] == 1:
        return curve.reduced(name, values[..., 0], unit)
    return curve.reduced(name, values, unit, Axis("candidate", "", np.arange(1, values.shape[-1] + 1)))
