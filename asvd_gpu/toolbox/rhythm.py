"""Onsets, tempo, pulse and fluctuation."""

from typing import Any

import numpy as np

from ..dsp import dfa as detrending
from ..dsp import pulse
from ..dsp.bands import BARK_CENTRES
from ..errors import AsvdError, Undefined, require_choice
from ..features.base import Clip
from ..features.beat import beat_times
from ..features.dfa import fluctuation_curve
from ..features.onsets import onset_times
from ..graph.grid import checked_series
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

    "filterbank" sums the changes of ten gammatone channels' envelopes, or of the channels or envelopes
    given; "spectral" is the change in power of frames of 100 ms; "flux" is the spectral flux. `rectify` counts only
    each channel's rises, as the 2007 paper does.
    """
    require_choice("method", method, _ONSET_METHODS)
    if isinstance(source, Frames) and source.name != "onset curve":  # Frames belong after the envelopes.
        return onset_curve(source._signal, method=method, rectify=rectify, frame=framing_of(source))
    curve = source if source.name == "onset curve" else _onset_curve(source, method, rectify)
    return framed(curve, frame, pulse.TEMPO_FRAME)


def _onset_curve(source: Result, method: str, rectify: bool) -> Result:
    if source.name == "flux" or (method == "flux" and source.name != "envelope"):
        distances = sum_channels(source if source.name == "flux" else flux(source))
        times = distances.axis("frame").values
        _require_length(len(times) > 1, source)
        return signal("onset curve", distances.data, (len(times) - 1) / np.ptp(times), times[0])
    if source.name == "envelope":
        levels = source
    elif method == "spectral":
        levels = spectral_envelope(source)
    else:
        levels = envelope(source if source._has("channel") else filterbank(source))
    _require_length(levels.shape[-1] > 1, source)
    changes = np.diff(levels.data).clip(0 if rectify else -np.inf)
    start = start_of(levels) + 1 / levels.rate
    return sum_channels(signal("onset curve", changes, levels.rate, start, levels.axes[:-1]))


def spectral_envelope(source: Result) -> Result:
    start = start_of(source) + pulse.SPECTRAL_START
    _require_length(source.shape[-1] > pulse.SPECTRAL_FRAME[0] * source.rate, source)
    return signal("envelope", pulse.spectral_powers(sum_channels(source).data, source.rate), pulse.SPECTRAL_RATE, start)


def _require_length(is_enough: bool, source: Result) -> None:
    if not is_enough:
        raise AsvdError(f"{source!r} is too short for this")


def _periodicity(curve: Result, slowest: float, fastest: float) -> Result:
    if not 0 < slowest < fastest:
        raise AsvdError(f"the range from {slowest} to {fastest} BPM is empty")
    if curve.name == "autocorrelation":
        lags = curve.axes[-1].values
        kept = (lags >= 60 / fastest) & (lags <= 60 / slowest)
        data, periods = curve.data[..., kept], lags[kept]
    else:
        data, periods = pulse.periodicity(curve.data, curve.rate, slowest, fastest)
    if len(periods) < 3:  # Too short to hold two beats, as a segment may be: the answer is NaN.
        data, periods = np.full((*curve.shape[:-1], 3), np.nan), np.linspace(60 / fastest, 60 / slowest, 3)
    return curve.reduced("autocorrelation", data, "", Axis("lag", "s", periods))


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
    """The best tempo in BPM, or `count` candidates, from the onset curve's enhanced autocorrelation.

    `method` is `onset_curve`'s, and frames are cut from that curve. `with_spectrum` multiplies by the
    curve's spectrum, which leans to faster tempi. `beats` is right more often.
    """
    require_positive(count=count)
    curve = (
        framed(source, frame) if source.name == "autocorrelation" else onset_curve(source, method=method, frame=frame)
    )
    correlation = _periodicity(curve, slowest, fastest)
    data, periods = correlation.data, correlation.axes[-1].values
    if with_spectrum:
        start_of(curve)
        data = product(correlation, spectrum(curve, resolution=0.01, lowest=slowest / 61, highest=fastest / 59)).data[
            ..., ::-1
        ]
    return candidates(correlation, "tempo", pulse.tempi(data, periods, count), "BPM")


@operator
def periodicity_histogram(source: Result, *, count: int = 3, bins: int = 10, frame: Framing = True) -> Result:
    """A histogram of the `count` best tempi of every frame."""
    return histogram(source if source.name == "tempo" else tempo(source, count=count, frame=frame), bins=bins)


@operator
def pulse_clarity(source: Result, *, method: str = "spectral", frame: Framing = None) -> Result:
    """The highest value of the onset curve's autocorrelation over tempi, weighted by resonance."""
    curve = source if source.name == "autocorrelation" else onset_curve(source, method=method)
    correlation = _periodicity(framed(curve, frame, pulse.CLARITY_FRAME), pulse.SLOWEST, pulse.FASTEST)
    return correlation.reduced("pulse clarity", correlation.data.max(axis=-1))


@operator
def fluctuation(source: Result, *, summary: bool = False, centre: bool = False, frame: Framing = None) -> Result:
    """How strongly each Bark band's level is modulated from 0 to 10 Hz (Pampalk et al. 2002), or with
    `summary` their sum. `centre` first removes each band's mean level, so that the gain no longer counts."""
    source = framed(source, frame, (1.0, 0.1))
    if source.name != "audio":
        raise AsvdError(f"fluctuation needs audio, not {source!r}")
    _require_length(source.shape[-1] > 0.025 * source.rate, source)
    levels = source._map(lambda data: np.apply_along_axis(pulse.bark_levels, -1, data, source.rate))
    data, hertz = pulse.fluctuation(levels - centre * levels.mean(axis=-1, keepdims=True))
    modulation = Axis("frequency", "Hz", hertz)
    if summary:
        return source.reduced("fluctuation", data.sum(axis=-2), "dB", modulation)
    return source.reduced(
        "fluctuation", data, "dB", Axis("Bark band", "Hz", BARK_CENTRES[: data.shape[-2]]), modulation
    )


@operator
def onsets(source: Result) -> Result:
    """The times of the onsets that `aspd_onset_rate` counts."""
    return _times("onsets", onset_times(_clip(source)), source)


@operator
def beats(source: Result) -> Result:
    """The times of the beats behind the set `beat`; none if there is no pulse."""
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
    """The fluctuation F at each scale, or with `exponents` the slopes between scales, whose mean is alpha.

    Audio is turned into its loudness envelope first. An envelope, or a bare series without a rate, is
    analysed as it is, with scales in its own samples.
    """

    def analyse(curve: Result) -> Result:
        if curve.name == "audio":
            (scales, sizes), step, unit = fluctuation_curve(_clip(curve)), 0.01, "s"
        else:
            (scales, sizes), step, unit = detrending.fluctuations(checked_series(curve.data)), 1, "samples"
            _require_length(len(scales) > 1, curve)
        if exponents:
            return curve.reduced(
                "DFA exponent", detrending.slopes(scales, sizes), "", Axis("scale", unit, scales[:-1] * step)
            )
        return curve.reduced("DFA fluctuation", sizes, curve.unit, Axis("scale", unit, scales * step))

    if isinstance(source, np.ndarray) and sample_rate is None:
        source = signal("series", checked_series(source), 1, 0)
    return for_each(source, sample_rate, load, analyse)
