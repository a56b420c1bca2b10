"""The metre of each section of a clip, by which the sets beat and rhythm tell whether it has a pulse."""

import itertools
from collections.abc import Callable

import numpy as np

from ...dsp import onset_correlations
from ...dsp.arrays import Array
from ...dsp.clips import Clips, Sections, equal_sections
from ...dsp.metre import Metre, pulse_strength
from ...dsp.onset_correlations import BANDS
from ...dsp.operations import Operations
from ..base import Clip, shared
from .one_clip import result_of
from .pulse_curves import FRAME_RATE, FRAMES, all_pulse_curves, local_flatnesses, pulse_curves

_SECTION_SECONDS = 30
_SECTIONS_AT_ONCE = 32
# Of the onset strength's standard deviation, in nepers. Soft music lies between the two.
_DRONE_BELOW = 0.035
_SHARP_ABOVE = 0.3
_MIN_STRENGTH_OF_NOTES = 0.7
_PITCHED_BELOW = -1  # Of the `local_flatnesses`.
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
    """Whether each section has a pulse, and so gets a tempo."""
    return [_has_pulse(clip, section) for section in range(len(_section_curves(clip)))]


@shared
def metres(clip: Clip) -> list[Metre]:
    """Each section's metre."""
    sections = zip(_section_curves(clip), result_of(metrical_correlations, clip), result_of(pulse_correlations, clip))
    return [Metre(curves, metrical, plain, FRAME_RATE) for curves, (_, metrical), (_, plain) in sections]


def _has_pulse(clip: Clip, section: int) -> bool:
    """Whether a section gets a tempo.

    It does if its onsets are clearly regular. A pitched sound whose notes change needs less: with soft attacks no
    regularity at all, since they could hide it, and with sharp ones only a little.
    """
    frame_count, correlation = result_of(pulse_correlations, clip)[section]
    strength = pulse_strength(correlation, frame_count, FRAME_RATE)
    if strength > 1:
        return True
    curves = _section_curves(clip)
    onsets = curves[section][BANDS].mean(axis=0)
    has_sharp_attacks = onsets.std() > min(_SHARP_ABOVE, onsets.mean())
    if onsets.std() < _DRONE_BELOW or (has_sharp_attacks and strength < _MIN_STRENGTH_OF_NOTES):
        return False
    return np.array_split(result_of(local_flatnesses, clip), len(curves))[section].mean() < _PITCHED_BELOW


@shared
def _section_curves(clip: Clip) -> list[np.ndarray]:
    counts = [count for count, _ in result_of(pulse_correlations, clip)]
    return np.split(result_of(pulse_curves, clip), np.cumsum(counts)[:-1], axis=1)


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
