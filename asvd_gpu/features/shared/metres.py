"""The metre of each section of a clip, by which the sets beat and rhythm tell whether it has a pulse."""

import itertools
from collections.abc import Callable

import numpy as np

from ...dsp import onset_correlations
from ...dsp.arrays import Array
from ...dsp.clips import Clips, Sections, equal_sections
from ...dsp.metre import Metre, has_pulse
from ...dsp.operations import Operations
from ..base import Clip, shared
from .one_clip import result_of
from .pulse_curves import FRAME_RATE, FRAMES, all_pulse_curves, pulse_curves

_SECTION_SECONDS = 30
_SECTIONS_AT_ONCE = 32
STEADY = "there is no pulse: the sound is steady"
NO_TEMPO = "there is no pulse: the onsets keep no tempo"


def pulse_correlations(clips: Clips) -> list[list[tuple[int, np.ndarray]]]:
    """For each section of about 30 s: its number of frames, and the correlation that shows whether it has a pulse."""
    return _of_each_section(clips, onset_correlations.pulse_correlations)


def metrical_correlations(clips: Clips) -> list[list[tuple[int, np.ndarray]]]:
    """For each of those sections: its number of frames, and the correlations that `Metre` takes."""
    return _of_each_section(clips, onset_correlations.metrical_correlations)


@shared
def pulsing_sections(clip: Clip) -> list[bool]:
    """Whether each section has a pulse."""
    return [has_pulse(correlation, count, FRAME_RATE) for count, correlation in result_of(pulse_correlations, clip)]


@shared
def metres(clip: Clip) -> list[Metre]:
    """Each section's metre."""
    counts, correlations = zip(*result_of(metrical_correlations, clip))
    curves = np.split(result_of(pulse_curves, clip), np.cumsum(counts)[:-1], axis=1)
    return [Metre(*each, FRAME_RATE) for each in zip(curves, correlations)]


def _of_each_section(clips: Clips, correlate: Callable[[Array, float, Operations], Array]) -> list[list]:
    results: dict[tuple[int, int], tuple[int, np.ndarray]] = {}
    for curves, keys in _sections(clips):
        correlations = clips.result(correlate(curves, FRAME_RATE, clips.operations))
        results |= {key: (curves.shape[-1], own) for key, own in zip(keys, correlations)}
    return clips.by_clip(results)


@shared
def _sections(clips: Clips) -> list[Sections]:
    """The sections of the pulse curves, without their trend."""
    curves = all_pulse_curves(clips)
    spans = itertools.pairwise([*clips.first_frames(FRAMES).tolist(), curves.shape[1]])
    borders = [
        first + np.linspace(0, end - first, max(round(seconds / _SECTION_SECONDS), 1) + 1).astype(int)
        for (first, end), seconds in zip(spans, clips.durations().tolist())
    ]
    sections = []
    for length, keys in equal_sections([np.diff(own).tolist() for own in borders], lambda _: _SECTIONS_AT_ONCE):
        firsts = (int(borders[clip][number]) for clip, number in keys)
        stacked = np.stack([curves[:, first : first + length] for first in firsts])
        sections.append(Sections(onset_correlations.without_trend(stacked, FRAME_RATE), keys))
    return sections
