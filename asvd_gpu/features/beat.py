"""The beats, their tempo and their histogram."""

import itertools
from typing import Any

import numpy as np

from ..dsp.beats import (
    MIN_BEATS,
    beat_strength,
    histogram_peaks,
    joined_beats,
    octave_factor,
    tempo_of,
    track_beats,
)
from ..dsp.metre import tempo_prior
from ..errors import Undefined
from ..settings import settings_of
from .base import ABSENT, Clip, Column, FeatureSet, Values, Window, shared
from .shared.metres import NO_TEMPO, STEADY, metres, metrical_correlations, pulse_correlations, pulsing_sections
from .shared.one_clip import result_of
from .shared.pooling import at_main_tempo, means, median_of
from .shared.pulse_curves import FRAME_RATE, change_counts, is_steady, local_flatnesses, pulse_curves
from .shared.short_frames import RATE

_MIN_SECONDS = 2
# A level rises most in the frame that holds the onset this many hops after its start.
_ONSET_IN_FRAME = 0.6


def beat_times(clip: Clip) -> np.ndarray:
    """The times of the beats, in seconds from the excerpt's start."""
    return np.concatenate([section.values["times"] for section in _tracked_sections(clip)])


def beat_intervals(clip: Clip) -> np.ndarray:
    """The seconds between successive beats within each section."""
    return np.concatenate([np.diff(section.values["times"]) for section in _tracked_sections(clip)])


def main_tempo(clip: Clip) -> Values:
    """The clip's `bpm` and `confidence`. The tempo is that of one of its sections, and never a mean of several."""
    seconds = sum(metre.frame_count for metre in metres(clip)) / FRAME_RATE
    tempo = _joint_tempo(_agreeing(_tracked_sections(clip)), seconds)
    return tempo | {"bpm": np.clip(tempo["bpm"], *clip.settings.tempo_limits or (0, np.inf))}


@shared
def _tracked_sections(clip: Clip) -> list[Window]:
    """The sections that have beats, each with its `times`, `bpm` and `confidence`."""
    if clip.seconds < _MIN_SECONDS:
        raise Undefined(f"the clip is too short: a tempo needs {_MIN_SECONDS} s")
    if is_steady(clip):
        raise Undefined(STEADY)
    if not any(pulsing_sections(clip)):
        raise Undefined(NO_TEMPO)
    counts = [metre.frame_count for metre in metres(clip)]
    tempi, confidences = _tempi_to_track(clip)
    periods = np.repeat(60 * FRAME_RATE / tempi, counts)
    frames = track_beats(beat_strength(result_of(pulse_curves, clip)), periods)
    first_beats = np.searchsorted(frames, np.cumsum(counts)[:-1])
    by_section = np.split((frames + _ONSET_IN_FRAME) / FRAME_RATE, first_beats)
    sections = [
        Window({"times": times, "bpm": tempo_of(times), "confidence": confidence}, count / FRAME_RATE, is_full=True)
        for times, confidence, count in itertools.compress(zip(by_section, confidences, counts), pulsing_sections(clip))
        if len(times) >= MIN_BEATS
    ]
    if not sections:
        raise Undefined("there is no pulse: too few onsets")
    return sections


def _tempi_to_track(clip: Clip) -> tuple[np.ndarray, list[float]]:
    """Each section's rough tempo, and the confidence in it.

    A section at half or twice the main tempo is brought to that level, so that the beats keep one level throughout.
    """
    estimates = {
        number: Window(metre.tempo(clip.settings.tempo_limits)._asdict(), metre.frame_count / FRAME_RATE, is_full=True)
        for number, metre in enumerate(metres(clip))
        if pulsing_sections(clip)[number]
    }
    main = median_of(_agreeing(list(estimates.values())), "bpm")
    assert main
    tempi = np.full(len(metres(clip)), main)
    confidences = [0.0] * len(tempi)
    for number, (values, *_) in estimates.items():
        factor = octave_factor(values["bpm"], main)
        tempi[number] = values["bpm"] / factor
        confidences[number] = values["confidence"] if factor == 1 else 0.0
    return tempi, confidences


def _agreeing(parts: list[Window]) -> list[Window]:
    """The parts that have the main tempo.

    Length decides which that is, unless a shorter part is far surer. In rubato no two parts need agree, and then the
    more usual tempo wins.
    """
    return at_main_tempo(parts, "bpm", lambda values: (0.5 + values["confidence"]) * tempo_prior(values["bpm"]))


def _joint_tempo(agreeing: list[Window], total_seconds: float) -> dict[str, Any]:
    """The `bpm` and `confidence` of a recording, from its parts that have the main tempo. The others count as 0."""
    confidence = sum(each.seconds * each.values["confidence"] for each in agreeing) / total_seconds
    return {"bpm": median_of(agreeing, "bpm"), "confidence": confidence}


def _compute(clip: Clip) -> Values:
    values = {"times": beat_times(clip) + clip.excerpt.start / clip.excerpt.rate, **main_tempo(clip)}
    peaks = histogram_peaks(beat_intervals(clip))
    for number in (1, 2):
        absent = ABSENT if peaks else Undefined("the beats are too fast for the histogram")
        peak = peaks[number - 1] if number <= len(peaks) else (absent,) * 3
        values |= {f"peak{number}_{name}": value for name, value in zip(("bpm", "weight", "spread"), peak)}
    return values


def _pool(windows: list[Window]) -> Values:
    """The beats of all windows, and the other values of those that have the main tempo."""
    if not (agreeing := _agreeing(windows)):
        return {}
    values = means(agreeing, (column for column in BEAT.columns if column.descriptor))
    values |= _joint_tempo(agreeing, sum(each.seconds for each in windows))
    parts = [np.array(each.values["times"]) for each in windows if each.values["times"]]
    return values | {"times": joined_beats(parts, 60 / values["bpm"]).tolist()}


BEAT = FeatureSet(
    name="beat",
    version=3,
    summary="Beats, tempo and the histogram of beat intervals",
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
        Column("confidence", "0 to 1", "About the chance that the tempo is the one a listener taps"),
        Column("times", "s", "The times of the beats in the file", "floats", descriptor=False),
    ),
    compute=_compute,
    settings=settings_of("tempo"),
    rates=(RATE,),
    front_ends=(change_counts, local_flatnesses, pulse_curves, pulse_correlations, metrical_correlations),
    pool=_pool,
)
