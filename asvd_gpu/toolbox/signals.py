"""Operators from signals to signals."""

import functools
from numbers import Real
from typing import Any

import numpy as np

from ..dsp import dynamics, pulse
from ..dsp import filterbank as banks
from ..dsp.envelope import smooth_envelope
from ..dsp.frames import frame_starts, joined
from ..dsp.resampling.blocks import resample
from ..dsp.spectrum import frequencies, magnitude_spectra, next_power_of_two
from ..errors import AsvdError, require_choice
from ..plots.data import Kind
from ..settings import Settings
from ..system.files import check_output, replacing
from ..system.paths import StrPath
from .operator import for_each, load, operator, require_whole_audio, signal, start_of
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
    """The waveform in mono, by default whole and at its own rate. The options apply in the order below.

    Args:
        source: A file, a folder, samples, or an earlier result that is whole audio.
        sample_rate: The rate in Hz, if `source` is bare samples.
        offset: Where the excerpt starts, in seconds; or "middle", or "sound". Only the excerpt is decoded.
        duration: Its length in seconds, or "all".
        rate: Resample it to this rate, in Hz.
        centre: Subtract the mean.
        trim: Cut off the quiet ends.
        normalise: Divide by the RMS.

    Returns:
        Samples of the shape (samples,), at a full scale of 1.

    References:
        `miraudio` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.audio(tone, 22050, duration=0.5, rate=8000)
        <audio: 4000 time (s)>
    """
    excerpt = Settings(offset=offset, duration=duration)
    require_positive(rate=1 if rate is None else rate)
    loaded: list[Result] = []

    def load_excerpt(item: Any, item_rate: float | None) -> Result:
        loaded[:] = [load(item, item_rate, excerpt.offset, excerpt.duration)]
        return loaded[0]

    def edit(sound: Result) -> Result:
        require_whole_audio(sound)
        start = 0.0
        if sound not in loaded:
            start = start_of(sound)
            sound = load_excerpt(sound.data, sound.rate)
        samples = sound.data
        start = start + start_of(sound)
        new_rate = rate or sound.rate
        if new_rate != sound.rate:
            samples = joined(resample([samples], sound.rate, new_rate))
        if centre:
            samples = samples - samples.mean()
        if trim:
            kept = dynamics.audible_span(samples)
            samples = samples[kept]
            start = start + kept.start / new_rate
        if normalise:
            samples = samples / np.float32(dynamics.rms(samples) or 1)
        return signal(Kind.AUDIO, samples, new_rate, start)

    return for_each(source, sample_rate, load_excerpt, edit)


def save(sound: Result, path: StrPath, *, overwrite: bool = False) -> None:
    """Write audio, or a filter bank's channels, to a file.

    Args:
        sound: Audio without frames.
        path: A name that ends in .wav, .aiff or .flac. The first two hold floats, so nothing is lost or clipped.
        overwrite: Replace the file if it exists.

    References:
        `mirsave` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.save(tb.audio(tone, 22050), "tone.wav", overwrite=True)
        >>> tb.audio("tone.wav")
        <audio: 22050 time (s)>
    """
    import soundfile

    subtypes = {".wav": "FLOAT", ".aiff": "FLOAT", ".flac": "PCM_24"}
    suffix = check_output(path, subtypes, overwrite)
    if not isinstance(sound, Result) or sound._kind is not Kind.AUDIO or sound._has("frame"):
        raise AsvdError(f"only one piece of unframed audio can be saved, not {sound!r}")
    if suffix == ".flac" and (np.abs(sound.data).max() > 1 or (sound.data.ndim > 1 and len(sound.data) > 8)):
        raise AsvdError(f"{path}: FLAC holds neither samples beyond 1 nor more than 8 channels; save as .wav")
    with replacing(path) as temporary, open(temporary, "wb") as file:
        soundfile.write(file, sound.data.T, round(sound.rate), subtypes[suffix], format=suffix[1:].upper())


@operator
def frames(sound: Result, *, length: float = 0.05, hop: float = 0.5) -> Result:
    """A signal cut into frames, without padding. A signal shorter than a frame is one frame.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal, such as an envelope.
        sample_rate: The rate in Hz, if `source` is bare samples.
        length: The length of a frame in seconds.
        hop: The distance between frames, as a share of the length.

    Returns:
        Samples of the shape ([channels,] frames, samples).

    References:
        `mirframe` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> tb.frames(tone, 22050, length=0.1)
        <audio: 19 frame (s) x 2205 time (s)>
    """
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
    """The audio split into frequency channels.

    Args:
        source: A file, a folder, samples, or an earlier result that is audio in one channel.
        sample_rate: The rate in Hz, if `source` is bare samples.
        kind: "gammatone" imitates the ear from 50 Hz up. "two-channel" gives a low band and a rectified one as
            MIRtoolbox does, and "tolonen" as Tolonen and Karjalainen (2000) published them.
        channels: The number of gammatone filters.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        Audio of the shape (channels, [frames,] samples).

    References:
        `mirfilterbank` in MIRtoolbox; Slaney (1993).

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> tb.filterbank(noise, 22050, channels=5)
        <audio: 5 channel (Hz) x 22050 time (s)>
    """
    require_choice("filter bank", kind, ("gammatone", "two-channel", "tolonen"))
    require_positive(channels=channels)
    if sound._kind is not Kind.AUDIO or sound._has("channel"):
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
    return framed(signal(Kind.AUDIO, data, sound.rate, start_of(sound), (axis,)), frame)


@operator
def envelope(
    sound: Result,
    *,
    method: str = "filter",
    time_constant: float = pulse.ENVELOPE_SECONDS,
    step: int = pulse.ENVELOPE_STEP,
    frame: Framing = None,
) -> Result:
    """The outline of a signal, without its fast oscillations.

    Args:
        source: A file, a folder, samples, or an earlier result that is a signal.
        sample_rate: The rate in Hz, if `source` is bare samples.
        method: "filter" smooths the absolute value forward and backward. "spectral" gives the power of each frequency,
            as channels, in frames of 100 ms that are 10 ms apart.
        time_constant: The smoothing filter's, in seconds.
        step: Keep one in so many of the smoothed samples.
        frame: True cuts frames of 0.05 s with a hop of 0.5 of that. A number is another length in seconds, and a pair
            also sets the hop.

    Returns:
        Amplitudes, or powers for "spectral". The shape is ([channels,] [frames,] samples).

    References:
        `mirenvelope` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> tone = np.sin(2 * np.pi * 440 * np.arange(22050) / 22050)
        >>> round(float(tb.envelope(tone, 22050).data[700]), 2)  # 2 / pi
        0.64
    """
    require_choice("method", method, ("filter", "spectral"))
    require_positive(time_constant=time_constant, step=step)
    start = start_of(sound)
    if sound._kind is Kind.ENVELOPE:
        return framed(sound, frame)
    if method == "filter":
        data = sound._map(functools.partial(smooth_envelope, rate=sound.rate, time_constant=time_constant, step=step))
        return framed(signal(Kind.ENVELOPE, data, sound.rate / step, start, sound.axes[:-1]), frame)
    if len(sound.axes) > 1:
        raise AsvdError(f"the spectral envelope needs whole audio in one channel, not {sound!r}")
    length, hop = pulse.SPECTRAL_FRAME
    cut = frames(sound, length=length, hop=hop)
    size = next_power_of_two(cut.shape[-1])
    powers = cut._map(lambda block: magnitude_spectra(block, "hann", size) ** 2).T
    bins = Axis("channel", "Hz", frequencies(size, sound.rate))
    result = signal(Kind.ENVELOPE, powers, 1 / (length * hop), start + length / 2, (bins,))
    result.unit = "power"
    return framed(result, frame)


@operator
def sum_channels(result: Result) -> Result:
    """The sum over a filter bank's channels, of whatever was computed from them.

    Args:
        source: A file, a folder, samples, or an earlier result.
        sample_rate: The rate in Hz, if `source` is bare samples.

    Returns:
        The same kind of result without its first axis. One without channels is returned as it is.

    References:
        `mirsum` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> noise = np.random.default_rng(0).normal(size=22050)
        >>> tb.sum_channels(tb.envelope(tb.filterbank(noise, 22050)))
        <envelope: 1379 time (s)>
    """
    if not result._has("channel"):
        return result
    if isinstance(result, Frames):
        return Frames(sum_channels(result._signal), result._starts, result.shape[-1])
    return Result(
        result._kind or result.name, result.data.sum(axis=0), result.axes[1:], result.unit, result.rate
    )._knowing(**result._facts)


def require_positive(**options: Any) -> None:
    for name, value in options.items():
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise AsvdError(f"{name} must be a number above 0, not {value!r}")
