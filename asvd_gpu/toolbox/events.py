"""Notes and strokes."""

from ..dsp import events
from ..errors import AsvdError
from .operator import operator, signal, start_of
from .result import Axis, Frames, Result
from .rhythm import spectral_envelope
from .signals import Framing, framed, framing_of, sum_channels


@operator
def event_density(source: Result, *, frame: Framing = None) -> Result:
    """The peaks a second of the power in frames of 100 ms, or of the envelope given. Frames are cut from that curve."""
    if isinstance(source, Frames):
        return event_density(source._signal, frame=framing_of(source))
    curve = spectral_envelope(source) if source.name == "audio" else sum_channels(source)
    marks = framed(signal("events", events.event_mask(curve.data), curve.rate, start_of(curve)), frame, (10.0, 1.0))
    return marks.reduced("event density", marks.data.mean(axis=-1) * curve.rate, "per second")


@operator
def attack_time(source: Result) -> Result:
    """How many seconds the envelope's steep rise lasts at each event. The shortest that it can tell is about 0.03."""
    found, axis = _attacks(source)
    return source.reduced("attack time", found.seconds, "s", axis)


@operator
def attack_slope(source: Result) -> Result:
    """Each event's rise over its `attack_time`, where the envelope's highest value is 1."""
    found, axis = _attacks(source)
    return source.reduced("attack slope", found.slopes, "per second", axis)


def _attacks(source: Result) -> tuple[events.Attacks, Axis]:
    if source.name != "audio" or len(source.axes) != 1:
        raise AsvdError(f"this needs whole audio in one channel, not {source!r}")
    found = events.attacks(source.data, source.rate)
    return found, Axis("attack", "s", start_of(source) + found.starts)
