"""Notes and strokes."""

from ..dsp import events
from ..plots.data import Kind
from .operator import operator, require_whole_audio, signal, start_of
from .result import Axis, Frames, Result
from .rhythm import spectral_envelope
from .signals import Framing, framed, framing_of, sum_channels


@operator
def event_density(source: Result, *, frame: Framing = None) -> Result:
    """The number of notes and strokes a second.

    Args:
        source: A file, a folder, samples, or an earlier result. Audio gives its power in frames of 100 ms, whose peaks
            are counted. An envelope is taken as it is.
        sample_rate: The rate in Hz, if `source` is bare samples.
        frame: True cuts frames of 10 s with a hop of 1 of that. A number is another length in seconds, and a pair also
            sets the hop.

    Returns:
        Events per second; one value for each frame if there are any.

    References:
        `mireventdensity` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> clicks = np.tile(np.exp(-np.arange(11025) / 200) * np.sin(np.arange(11025)), 16)  # 120 BPM
        >>> round(float(tb.event_density(clicks, 22050)))
        2
    """
    if isinstance(source, Frames):
        return event_density(source._signal, frame=framing_of(source))
    curve = spectral_envelope(source) if source._kind is Kind.AUDIO else sum_channels(source)
    marks = framed(signal("events", events.event_mask(curve.data), curve.rate, start_of(curve)), frame, (10.0, 1.0))
    return marks.reduced("event density", marks.data.mean(axis=-1) * curve.rate, "per second")


@operator
def attack_time(source: Result) -> Result:
    """How long each event's envelope rises at least half as steeply as it does at its steepest.

    The shortest attack that this can tell is about 30 ms. MIRtoolbox has another rule, so its numbers differ.

    Args:
        source: A file, a folder, samples, or an earlier result that is whole audio in one channel.
        sample_rate: The rate in Hz, if `source` is bare samples.

    Returns:
        Seconds, in the shape (events,). The axis has the times at which the attacks start.

    References:
        After `mirattacktime` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> swell = np.sin(np.arange(22050) / 4) * np.interp(np.arange(22050), [0, 2205, 22050], [0, 1, 0])
        >>> tb.attack_time(swell, 22050).data.round(2).tolist()
        [0.1]
    """
    found, axis = _attacks(source)
    return source.reduced("attack time", found.seconds, "s", axis)


@operator
def attack_slope(source: Result) -> Result:
    """How steeply each event's envelope rises during its `attack_time`.

    Args:
        source: A file, a folder, samples, or an earlier result that is whole audio in one channel.
        sample_rate: The rate in Hz, if `source` is bare samples.

    Returns:
        The rise per second, in the shape (events,), where the envelope's highest value is 1.

    References:
        After `mirattackslope` in MIRtoolbox.

    Example:
        >>> import numpy as np, asvd_gpu.toolbox as tb
        >>> swell = np.sin(np.arange(22050) / 4) * np.interp(np.arange(22050), [0, 2205, 22050], [0, 1, 0])
        >>> tb.attack_slope(swell, 22050).data.round().tolist()
        [9.0]
    """
    found, axis = _attacks(source)
    return source.reduced("attack slope", found.slopes, "per second", axis)


def _attacks(source: Result) -> tuple[events.Attacks, Axis]:
    require_whole_audio(source)
    found = events.attacks(source.data, source.rate)
    return found, Axis("attack", "s", start_of(source) + found.starts)
