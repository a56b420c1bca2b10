"""Onsets, tempo, pulse and fluctuation."""

from typing import Any

import numpy as np

from ..dsp import dfa as detrending
from ..dsp import fused, pulse
from ..dsp.bands import BARK_CENTRES
from ..errors import AsvdError, Undefined, require_choice
from ..features.base import Clip
from ..features.beat import beat_times
from ..features.dfa import fluctuation_curve
from ..features.shared.onsets import onset_times
from ..graph.grid import checked_series
from ..plots.data import Kind
from ..settings import Settings
from .curves import histogram
from .operator import for_each, load, operator, signal, start_of, to_excerpt
from .result import Axis, Frames, Result
from .signals import Framing, envelope, filterbank, framed, framing_of, require_positive, sum_channels
from .spectra import product, spectrum
from .timbre import candidates, flux

_ONSET_METHODS = ("filterbank", "spectral", "flux")


@operator
def onset_curve(source: Result, *, method: str = "filterbank", rectify: bool = False, frame: Framing = None) -> Result:
    """How much the sound grows at each moment.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio, an envelope or a flux.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "filterbank" sums the changes of the envelopes of ten gammatone channels, or of the channels given.
            "spectral" is the change in power of frames of 100 ms, and "flux" is the spectral flux.
        rectify: Count only each channel's rises, as the 2007 paper does.
        frame: True cuts frames of 3 s with a hop of 0.1 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        A signal of the shape ([frames,] samples), at the rate of the envelopes.

    References:
        `mironsets` with 'Diff' in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> tb.onset_curve(clicks, 22050)
        <onset curve: 11024 time (s)>
    """
    require_choice("method", method, _ONSET_METHODS)
    if isinstance(source, Frames) and source._kind is not Kind.ONSET_CURVE:  # Frames belong after the envelopes.
        return onset_curve(source._signal, method=method, rectify=rectify, frame=framing_of(source))
    curve = source if source._kind is Kind.ONSET_CURVE else _onset_curve(source, method, rectify)
    return framed(curve, frame, pulse.TEMPO_FRAME)


def _onset_curve(source: Result, method: str, rectify: bool) -> Result:
    if source._kind is Kind.FLUX or (method == "flux" and source._kind is not Kind.ENVELOPE):
        distances = sum_channels(source if source._kind is Kind.FLUX else flux(source))
        times = distances.axis("frame").values
        _require_length(len(times) > 1, source)
        return signal(Kind.ONSET_CURVE, distances.data, (len(times) - 1) / np.ptp(times), times[0])
    if source._kind is Kind.ENVELOPE:
        levels = source
    elif method == "spectral":
        levels = spectral_envelope(source)
    else:
        levels = envelope(source if source._has("channel") else filterbank(source))
    _require_length(levels.shape[-1] > 1, source)
    changes = np.diff(levels.data).clip(0 if rectify else -np.inf)
    start = start_of(levels) + 1 / levels.rate
    return sum_channels(signal(Kind.ONSET_CURVE, changes, levels.rate, start, levels.axes[:-1]))


def spectral_envelope(source: Result) -> Result:
    start = start_of(source) + pulse.SPECTRAL_START
    _require_length(source.shape[-1] > pulse.SPECTRAL_FRAME[0] * source.rate, source)
    powers = pulse.spectral_powers(sum_channels(source).data, source.rate, fused.operations())
    return signal(Kind.ENVELOPE, powers, pulse.SPECTRAL_RATE, start)


def _require_length(is_enough: bool, source: Result) -> None:
    if not is_enough:
        raise AsvdError(f"{source!r} is too short for this")


def _periodicity(curve: Result, slowest: float, fastest: float) -> Result:
    if not 0 < slowest < fastest:
        raise AsvdError(f"the range from {slowest} to {fastest} BPM is empty")
    if curve._kind is Kind.AUTOCORRELATION:
        lags = curve.axes[-1].values
        kept = (lags >= 60 / fastest) & (lags <= 60 / slowest)
        data = curve.data[..., kept]
        periods = lags[kept]
    else:
        data, periods = pulse.periodicity(curve.data, curve.rate, slowest, fastest)
    if len(periods) < 3:  # Too short to hold two beats, as a segment may be: the answer is NaN.
        data = np.full((*curve.shape[:-1], 3), np.nan)
        periods = np.linspace(60 / fastest, 60 / slowest, 3)
    return curve.reduced(Kind.AUTOCORRELATION, data, "", Axis("lag", "s", periods))


@operator
def tempo(
    source: Result,
    *,
    count: int = 1,
    slowest: float = pulse.SLOWEST,
    fastest: float = pulse.FASTEST,
    method: str = "filterbank",
    with_spectrum: bool = False,
    frame: Framing = None,
) -> Result:
    """The tempo, from the onset curve's enhanced autocorrelation. `beats` and the set `beat` are right more often.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal or an autocorrelation.
        sample_rate: The rate in Hz, if `source` is bare samples.
        count: The number of candidates to give.
        slowest: The lowest tempo, in BPM.
        fastest: The highest tempo, in BPM.
        method: "filterbank", "spectral" or "flux", as for `onset_curve`.
        with_spectrum: Multiply by the curve's spectrum, which favours faster tempi.
        frame: True cuts frames of 3 s with a hop of 0.1 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        BPM, or NaN where there is no peak. The shape is ([frames,] [candidates]).

    References:
        `mirtempo` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> round(float(tb.tempo(clicks, 22050)))
        120
    """
    require_positive(count=count)
    curve = (
        framed(source, frame)
        if source._kind is Kind.AUTOCORRELATION
        else onset_curve(source, method=method, frame=frame)
    )
    correlation = _periodicity(curve, slowest, fastest)
    data = correlation.data
    periods = correlation.axes[-1].values
    if with_spectrum:
        start_of(curve)
        data = product(correlation, spectrum(curve, resolution=0.01, lowest=slowest / 61, highest=fastest / 59)).data[
            ..., ::-1
        ]
    return candidates(correlation, Kind.TEMPO, pulse.tempi(data, periods, count), "BPM")


@operator
def periodicity_histogram(source: Result, *, count: int = 3, bins: int = 10, frame: Framing = True) -> Result:
    """A histogram of the best tempi of every frame.

    Args:
        source: A file, a folder, samples, or an earlier result that `tempo` takes or gives.
        sample_rate: The rate in Hz, if `source` is bare samples.
        count: The number of tempi to take from each frame.
        bins: The number of bins.
        frame: The length of the frames in seconds, or a pair of that and the hop as a share of it; by default 3 and
            0.1.

    Returns:
        Counts of the shape (bins,), over an axis in BPM.

    References:
        `mirhisto` of `mirtempo` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> tb.periodicity_histogram(clicks, 22050)
        <histogram: 10 tempo (BPM)>
    """
    return histogram(source if source._kind is Kind.TEMPO else tempo(source, count=count, frame=frame), bins=bins)


@operator
def pulse_clarity(source: Result, *, method: str = "spectral", frame: Framing = None) -> Result:
    """How plain the beat is: the highest value of the onset curve's autocorrelation from 40 to 200 BPM.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal or an autocorrelation.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "filterbank", "spectral" or "flux", as for `onset_curve`.
        frame: True cuts frames of 5 s with a hop of 0.1 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        A correlation of at most 1, weighted by how readily its tempo is heard; one for each frame if there are any.

    References:
        `mirpulseclarity` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> round(float(tb.pulse_clarity(clicks, 22050)), 1)
        0.9
    """
    curve = source if source._kind is Kind.AUTOCORRELATION else onset_curve(source, method=method)
    correlation = _periodicity(framed(curve, frame, pulse.CLARITY_FRAME), pulse.SLOWEST, pulse.FASTEST)
    return correlation.reduced("pulse clarity", correlation.data.max(axis=-1))


@operator
def fluctuation(source: Result, *, summary: bool = False, centre: bool = False, frame: Framing = None) -> Result:
    """How strongly each Bark band's level is modulated, from 0 to 10 Hz.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio.
        sample_rate: The rate in Hz, if `source` is bare samples.
        summary: Sum over the bands.
        centre: Remove each band's mean level first, so that the gain no longer counts.
        frame: True cuts frames of 1 s with a hop of 0.1 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        Strengths in dB. The shape is ([channels,] [frames,] [bands,] frequencies).

    References:
        `mirfluctuation` in MIRtoolbox; Pampalk et al. (2002).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> round(float(tb.peaks(tb.fluctuation(clicks, 22050, summary=True), count=1)))
        4
    """
    source = framed(source, frame, (1.0, 0.1))
    if source._kind is not Kind.AUDIO:
        raise AsvdError(f"fluctuation needs audio, not {source!r}")
    _require_length(source.shape[-1] > 0.025 * source.rate, source)
    levels = source._map(lambda data: pulse.bark_levels(data, source.rate, fused.operations()))
    data, frequencies = pulse.fluctuation(levels - centre * levels.mean(axis=-1, keepdims=True), fused.operations())
    modulation = Axis("frequency", "Hz", frequencies)
    if summary:
        return source.reduced(Kind.FLUCTUATION, data.sum(axis=-2), "dB", modulation)
    return source.reduced(
        Kind.FLUCTUATION, data, "dB", Axis("Bark band", "Hz", BARK_CENTRES[: data.shape[-2]]), modulation
    )


@operator
def onsets(source: Result) -> Result:
    """The times of the onsets that the column `aspd_onset_rate` counts.

    Args:
        source: A file, a folder, samples, or an earlier result that is whole audio in one channel.
        sample_rate: The rate in Hz, if `source` is bare samples.

    Returns:
        Seconds, in the shape (onsets,).

    References:
        Essentia's `OnsetRate`.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> tb.onsets(clicks, 22050).data[1:4].round(1).tolist()
        [0.5, 1.0, 1.5]
    """
    return _times("onsets", onset_times(_clip(source)), source)


@operator
def beats(source: Result) -> Result:
    """The times of the beats behind the set `beat`.

    Args:
        source: A file, a folder, samples, or an earlier result that is whole audio in one channel.
        sample_rate: The rate in Hz, if `source` is bare samples.

    Returns:
        Seconds, in the shape (beats,). A sound without a pulse has none.

    References:
        Ellis (2007).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> np.diff(tb.beats(clicks, 22050))[1:4].round(2).tolist()
        [0.5, 0.5, 0.5]
    """
    try:
        return _times("beats", beat_times(_clip(source)), source)
    except Undefined:
        return _times("beats", np.empty(0), source)


def _clip(source: Result) -> Clip:
    return Clip(to_excerpt(source), Settings())


def _times(name: str, times: np.ndarray, source: Result) -> Result:
    numbers = Axis("event", "", np.arange(len(times)))
    return source.reduced(name, times + start_of(source), "s", numbers)._knowing(sound=source)


def dfa(source: Any, sample_rate: float | None = None, *, exponents: bool = False) -> Any:
    """Detrended fluctuation analysis: how the running sum strays from a line, at each time scale.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its loudness envelope. An envelope, or an
            array without a rate, is analysed as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        exponents: Give the slopes between neighbouring scales, whose mean is alpha.

    Returns:
        Fluctuations or slopes in the shape (scales,). The scales are in seconds for audio, and otherwise in samples.

    References:
        Streich and Herrera (2005).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> round(float(tb.dfa(noise, exponents=True).data.mean()), 1)
        0.5
    """

    def analyse(curve: Result) -> Result:
        if curve._kind is Kind.AUDIO:
            scales, sizes = fluctuation_curve(_clip(curve))
            step = 0.01
            unit = "s"
        else:
            scales, sizes = detrending.fluctuations(checked_series(curve.data))
            step = 1
            unit = "samples"
            _require_length(len(scales) > 1, curve)
        if exponents:
            return curve.reduced(
                "DFA exponent", detrending.slopes(scales, sizes), "", Axis("scale", unit, scales[:-1] * step)
            )
        return curve.reduced(Kind.DFA_FLUCTUATION, sizes, curve.unit, Axis("scale", unit, scales * step))

    if isinstance(source, np.ndarray) and sample_rate is None:
        source = signal("series", checked_series(source), 1, 0)
    return for_each(source, sample_rate, load, analyse)
