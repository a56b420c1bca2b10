"""Tempo and the beat histogram."""

import numpy as np

from ..dsp.beats import beat_periods, histogram_peaks, tempo_of, track_beats
from ..errors import Undefined
from .base import Clip, Column, FeatureSet, Values
from .onset_curves import FRAME_RATE, RATE, is_steady, onset_curves

_SHORTEST_SECONDS = 2
# A level rises most in the frame that holds the onset this many hops after its start.
_ONSET_IN_FRAME = 0.6


def beat_times(clip: Clip) -> np.ndarray:
    """In seconds from the excerpt's start."""
    if clip.seconds < _SHORTEST_SECONDS:
        raise Undefined(f"the clip is too short: a tempo needs {_SHORTEST_SECONDS} s")
    if is_steady(clip, RATE):
        raise Undefined("there is no pulse: the sound is steady")
    rises = onset_curves(clip).band_rises[:, :-2]  # The last frames hear the cut at the end.
    beats = track_beats(rises.mean(axis=0), beat_periods(rises, FRAME_RATE))
    if not len(beats):
        raise Undefined("there is no pulse: too few onsets")
    return (beats + _ONSET_IN_FRAME) / FRAME_RATE


def _compute(clip: Clip) -> Values:
    times = beat_times(clip)
    peaks = histogram_peaks(np.diff(times))
    values: dict[str, object] = {"bpm": tempo_of(times)}
    for number in (1, 2):
        absent = Undefined(
            "the beat histogram has no second peak" if peaks else "the beats are too fast for the histogram"
        )
        peak = peaks[number - 1] if number <= len(peaks) else (absent,) * 3
        values |= {f"peak{number}_{name}": value for name, value in zip(("bpm", "weight", "spread"), peak)}
    return values


BEAT = FeatureSet(
    name="beat",
    version=1,
    summary="Tempo and the histogram of beat intervals",
    source="Ellis 2007; histogram after Essentia",
    columns=(
        Column("bpm", "BPM", "Tempo"),
        *(
            column
            for number, rank in ((1, "highest"), (2, "second"))
            for column in (
                Column(f"peak{number}_bpm", "BPM", f"The histogram's {rank} peak"),
                Column(f"peak{number}_weight", "0 to 1", "Share of the intervals within 1 BPM of it"),
                Column(f"peak{number}_spread", "0 to 1", "Share of those within 4 BPM that are not within 1"),
            )
        ),
    ),
    compute=_compute,
)
