"""The warnings about a row's audio, which do not depend on its sets."""

from ...audio.excerpt import Excerpt
from ...audio.recording import Recording
from ...collection.lists.segments import span_of
from ...dsp.envelope import BOX, RATE
from ...table import Row

_SEGMENT_SLACK_SECONDS = 0.5


def file_warnings(recording: Recording) -> list[str]:
    warnings = []
    if recording.truncated:
        warnings.append("the file is truncated: it holds less audio than its header says")
    elif recording.damaged:
        warnings.append("the file is damaged: parts that could not be decoded were skipped")
    if recording.understated:
        warnings.append("the file's header understates its length; the audio after the stated end was read too")
    return warnings


def audio_warnings(excerpt: Excerpt, silent: bool) -> list[str]:
    """The warnings about a file and about its excerpt's sound. Ask after the excerpt has been read."""
    warnings = file_warnings(excerpt.recording)
    if excerpt.channels_cancel():
        left = "nothing" if silent else "almost nothing, and the values describe that rest"
        warnings.append(f"the channels cancel (opposite phase), so their mean holds {left}")
    elif silent:
        warnings.append("the clip is silent" if excerpt.length > 1 else "the clip is too short: one sample")
    return warnings


def pause_warnings(pauses: list[tuple[int, int]], excerpt: Excerpt) -> list[str]:
    """A warning about the longest of the envelope's long pauses, if it has any."""
    if not pauses:
        return []
    start, seconds = (count * BOX / RATE for count in max(pauses, key=lambda pause: pause[1]))
    start += excerpt.start / excerpt.rate
    return [f"the excerpt has {seconds:.1f} s of silence from {start:.1f} s, which skews its values"]


def segment_warnings(row: Row) -> list[str]:
    end = span_of(row["segment_s"])[1] if row.get("segment_s") else None
    is_cut = end is not None and end > row["duration_s"] + _SEGMENT_SLACK_SECONDS
    return [f"the segment ends at {end:g} s, but the file at {row['duration_s']:.3f} s"] if is_cut else []
