"""Operators from signals to signals."""

import functools
from numbers import Real
from typing import Any

import numpy as np

from ..audio.resampling import resample
from ..dsp import dynamics, pulse
from ..dsp import filterbank as banks
from ..dsp.envelope import smooth_envelope
from ..dsp.frames import frame_starts, joined
from ..dsp.spectrum import frequencies, magnitude_spectra, next_power_of_two
from ..errors import AsvdError, require_choice
from ..settings import Settings
from ..system.files import check_output, replacing
from ..system.paths import StrPath
from .operator import for_each, load, operator, signal, start_of
from .result import Axis, Frames, Result

Framing = bool | float | tuple[float, float] | None
DEFAULT_FRAME = (0.05, 0.5)


def audio(
    source: Any,
    sample_rate: float | None = None,
    *,
    offset: float | str = 0.0,
    duration: float | str = "all",
    rate: float | None = None,
    centre: bool = False,
    trim: bool = False,
    normalise: bool = False,
) -> Any:
    """The mono waveform, by default whole and at its own rate.

    In this order: the excerpt is taken (only that is decoded), it is resampled to `rate`, `centre`
    subtracts the mean, `trim` cuts the quiet ends, and `normalise` divides by the RMS.
    """
    excerpt = Settings(offset=offset, duration=duration)
    require_positive(rate=1 if rate is None else rate)
    loaded: list[Result] = []

    def load_excerpt(item: Any, item_rate: float | None) -> Result:
        loaded[:] = [load(item, item_rate, excerpt.offset, excerpt.duration)]
        return loaded[0]

    def edit(sound: Result) -> Result:
        if sound.name != "audio" or len(sound.axes) != 1:
            raise AsvdError(f"this needs whole audio in one channel, not {sound!r}")
        start = 0.0
        if sound not in loaded:
            start, sound = start_of(sound), load_excerpt(sound.data, sound.rate)
        samples, start, new_rate = sound.data, start + start_of(sound), rate or sound.rate
        if new_rate != sound.rate:
            samples = joined(resample([samples], sound.rate, new_rate))
        if centre:
            samples = samples - samples.mean()
        if trim:
            kept = dynamics.audible_span(samples)
            samples, start = samples[kept], start + kept.start / new_rate
        if normalise:
            samples = samples / np.float32(dynamics.rms(samples) or 1)
        return signal("audio", samples, new_rate, start)

    return for_each(source, sample_rate, load_excerpt, edit)


def save(sound: Result, path: StrPath, *, overwrite: bool = False) -> None:
    """Write audio, or a filter bank's channels. WAV and AIFF hold floats, so nothing is lost or clipped."""
    import soundfile

    subtypes = {".wav": "FLOAT", ".aiff": "FLOAT", ".flac": "PCM_24"}
    suffix = check_output(path, subtypes, overwrite)
    if not isinstance(sound, Result) or sound.name != "audio" or sound._has("frame"):
        raise AsvdError(f"only one piece of unframed audio can be saved, not {sound!r}")
    if suffix == ".flac" and (np.abs(sound.data).max() > 1 or (sound.data.ndim > 1 and len(sound.data) > 8)):
        raise AsvdError(f"{path}: FLAC holds neither samples beyond 1 nor more than 8 channels; save as .wav")
    with replacing(path) as temporary, open(temporary, "wb") as file:
        soundfile.write(file, sound.data.T, round(sound.rate), subtypes[suffix], format=suffix[1:].upper())


@operator
def frames(sound: Result, *, length: float = 0.05, hop: float = 0.5) -> Result:
    """Frames of `length` seconds, `hop` times that apart, without padding. A shorter signal is one frame."""
    start_of(sound)
    require_positive(length=length, hop=hop)
    if sound._has("frame"):
        raise AsvdError("this is already in frames")
    size = min(int(length * sound.rate), sound.shape[-1])
    if size < 2 or hop * length * sound.rate < 1:
        raise AsvdError(f"frames of {length} s with hop {hop} are too fine for this signal at {sound.rate:g} Hz")
    return Frames(sound, frame_starts(sound.shape[-1], size, hop * length * sound.rate), size)


def framed(
    result: Result, frame: Framing, default: tuple[float, float] = DEFAULT_FRAME, always: bool = False
) -> Result:
    """Apply an operator's `frame` option. With `always`, a whole signal gets frames unless `frame` is False."""
    if frame is False or (frame is None and not (always and result._is_signal())):
        return result
    if frame is None or frame is True:
        return result if result._has("frame") else frames(result, length=default[0], hop=default[1])
    length, hop = frame if isinstance(frame, tuple | list) else (frame, default[1])
    return frames(result, length=length, hop=hop)


def framing_of(cut: Frames) -> tuple[float, float]:
    """The `frame` option that cuts the same frames from another signal."""
    return cut.shape[-1] / cut.rate, np.diff(cut._starts).mean() / cut.shape[-1] if len(cut._starts) > 1 else 1


@operator
def filterbank(sound: Result, *, kind: str = "gammatone", channels: int = 10, frame: Framing = None) -> Result:
    """`channels` gammatone filters from 50 Hz up, or a low band and a rectified one.

    The latter are MIRtoolbox's with kind="two-channel", and as Tolonen and Karjalainen published them with "tolonen".
    """
    require_choice("filter bank", kind, ("gammatone", "two-channel", "tolonen"))
    require_positive(channels=channels)
    if sound.name != "audio" or sound._has("channel"):
        raise AsvdError(f"a filter bank needs audio in one channel, not {sound!r}")
    if isinstance(sound, Frames):  # Filtering the whole signal spares each frame the filters' start.
        return Frames(filterbank(sound._signal, kind=kind, channels=channels), sound._starts, sound.shape[-1])
    if kind == "gammatone":
        data = banks.gammatone(sound.data, sound.rate, channels)
        axis = Axis("channel", "Hz", banks.gammatone_centres(sound.rate, channels))
    elif sound.rate <= 2000:
        raise AsvdError("the two-channel bank needs a rate above 2,000 Hz")
    else:
        data = banks.two_channels(sound.data, sound.rate, as_published=kind == "tolonen")
        axis = Axis("channel", "", ["low", "high"])
    return framed(signal("audio", data, sound.rate, start_of(sound), (axis,)), frame)


@operator
def envelope(
    sound: Result,
    *,
    method: str = "filter",
    time_constant: float = pulse.ENVELOPE_SECONDS,
    step: int = pulse.ENVELOPE_STEP,
    frame: Framing = None,
) -> Result:
    """|x| smoothed forward and backward, every `step`th sample; or with method="spectral" the power of each
    frequency, as channels, in frames of 100 ms."""
    require_choice("method", method, ("filter", "spectral"))
    require_positive(time_constant=time_constant, step=step)
    start = start_of(sound)
    if sound.name == "envelope":
        return framed(sound, frame)
    if method == "filter":
        data = sound._map(functools.partial(smooth_envelope, rate=sound.rate, time_constant=time_constant, step=step))
        return framed(signal("envelope", data, sound.rate / step, start, sound.axes[:-1]), frame)
    if len(sound.axes) > 1:
        raise AsvdError(f"the spectral envelope needs whole audio in one channel, not {sound!r}")
    length, hop = pulse.SPECTRAL_FRAME
    cut = frames(sound, length=length, hop=hop)
    size = next_power_of_two(cut.shape[-1])
    powers = cut._map(lambda block: magnitude_spectra(block, "hann", size) ** 2).T
    bins = Axis("channel", "Hz", frequencies(size, sound.rate))
    result = signal("envelope", powers, 1 / (length * hop), start + length / 2, (bins,))
    result.unit = "power"
    return framed(result, frame)


@operator
def sum_channels(result: Result) -> Result:
    """The sum over a filter bank's channels, of whatever was computed from them."""
    if not result._has("channel"):
        return result
    if isinstance(result, Frames):
        return Frames(sum_channels(result._signal), result._starts, result.shape[-1])
    return Result(result.name, result.data.sum(axis=0), result.axes[1:], result.unit, result.rate)._knowing(
        **result._facts
    )


def require_positive(**options: Any) -> None:
    for name, value in options.items():
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise AsvdError(f"{name} must be a number above 0, not {value!r}")
