"""The metre of each section of a clip, by which the sets beat and rhythm tell whether it has a pulse."""

import itertools

import numpy as np

from ...dsp.metre import Metre
from ..base import Clip, shared
from .pulse_curves import FRAME_RATE, pulse_curves

_SECTION_SECONDS = 30
STEADY = "there is no pulse: the sound is steady"
NO_TEMPO = "there is no pulse: the onsets keep no tempo"


@shared
def metres(clip: Clip) -> list[tuple[int, Metre | None]]:
    """For each section of about 30 s: its number of frames, and its metre if it has a pulse."""
    curves = pulse_curves(clip)
    borders = np.linspace(0, curves.shape[1], max(round(clip.seconds / _SECTION_SECONDS), 1) + 1).astype(int)
    found = []
    for first, end in itertools.pairwise(borders):
        metre = Metre(curves[:, first:end], FRAME_RATE, clip.operations)
        found.append((end - first, metre if metre.has_pulse() else None))
    return found
