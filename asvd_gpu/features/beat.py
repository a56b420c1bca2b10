"""Tempo and the beat histogram."""

import numpy as np

from ..dsp.beats import histogram_peaks, tempo_of, track_beats
from ..dsp.onset_correlations import BANDS
from ..errors import Undefined
from ..settings import settings_of
from .base import ABSENT, Clip, Column, FeatureSet, Values, Window, shared
from .shared.metres import NO_TEMPO, STEADY, metres, metrical_correlations, pulse_correlations, pulsing_sections
from .shared.one_clip import result_of
from .shared.pooling import at_main_tempo, means, median_of
from .shared.pulse_curves import FRAME_RATE, change_counts, is_steady, pulse_curves
from .shared.short_frames import RATE

_MIN_SECONDS = 2
# A level rises most in the frame that holds the onset this many hops after its start.
_ONSET_IN_FRAME = 0.6


def beat_times(clip: Clip) -> np.ndarray:
    """The times of the beats, in seconds from the excerpt's start."""
    if clip.seconds < _MIN_SECONDS:
        raise Undefined(f"the clip is too short: a tempo needs {_MIN_SECONDS} s")
    if is_steady(clip):
        raise Undefined(STEADY)
    if not any(pulsing_sections(clip)):
        raise Undefined(NO_TEMPO)
    counts = [metre.frame_count for metre in metres(clip)]
    tempi = _tempi(clip)[:, 0]
    periods = np.repeat(60 * FRAME_RATE / np.nan_to_num(tempi, nan=np.nanmedian(tempi)), counts)
    if not len(beats := track_beats(result_of(pulse_curves, clip)[BANDS].mean(axis=0), periods)):
        raise Undefined("there is no pulse: too few onsets")
    return (beats + _ONSET_IN_FRAME) / FRAME_RATE


@shared
def _tempi(clip: Clip) -> np.ndarray:
    """Each section's BPM and confidence; NaN and 0 without a pulse."""
    sections = zip(metres(clip), pulsing_sections(clip))
    return np.array([metre.tempo(clip.settings.tempo_limits) if pulses else (np.nan, 0) for metre, pulses in sections])


def _compute(clip: Clip) -> Values:
    times = beat_times(clip)
    tempi, confidences = _tempi(clip).T
    bpm = tempo_of(times)
    peaks = histogram_peaks(np.diff(times))
    values: dict[str, object] = {
        "bpm": np.clip(bpm, *clip.settings.tempo_limits or (0, np.inf)),
        "confidence": np.mean(confidences * (np.abs(tempi / bpm - 1) < 0.1)),  # A section at another tempo adds none.
    }
    for number in (1, 2):
        absent = ABSENT if peaks else Undefined("the beats are too fast for the histogram")
        peak = peaks[number - 1] if number <= len(peaks) else (absent,) * 3
        values |= {f"peak{number}_{name}": value for name, value in zip(("bpm", "weight", "spread"), peak)}
    return values


def _pool(windows: list[Window]) -> Values:
    """The values of the windows that have the main tempo, since a mean of two tempi is one that no part has."""
    # Length decides, unless the shorter part is far surer.
    agreeing = at_main_tempo(windows, "bpm", lambda values: 0.5 + values["confidence"])
    if not agreeing:
        return {}
    confidence = sum(each.seconds * each.values["confidence"] for each in agreeing) / sum(
        each.seconds for each in windows
    )
    return means(agreeing, BEAT.columns) | {"bpm": median_of(agreeing, "bpm"), "confidence": confidence}


BEAT = FeatureSet(
    name="beat",
    version=2,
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
        Column("confidence", "0 to 1", "About the chance that the tempo is the one a listener taps"),
    ),
    compute=_compute,
    settings=settings_of("tempo"),
    rates=(RATE,),
    front_ends=(change_counts, pulse_curves, pulse_correlations, metrical_correlations),
    pool=_pool,
)
