"""The curves of onset strength behind the tempo, and whether they show a pulse. The sets beat and rhythm share them."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...dsp.bands import htk_mel_bands
from ...dsp.dynamics import energy
from ...dsp.frames import joined
from ...dsp.metre import Metre
from ...dsp.onsets import BandRise
from ...dsp.spectrum import frame_window, spectra
from ..base import Clip, shared
from .short_frames import RATE

_SIZE, _HOP = 512, 256
FRAME_RATE = RATE / _HOP
_BANDS = 80
_GROUPING = np.repeat(np.eye(8, dtype=np.float32), 10, axis=0) / 10
_KICK_BINS, _SNARE_BANDS = slice(1, 4), slice(20, 60)  # 43 to 129 Hz, and 700 to 5,200 Hz.
# Levels are logarithmic down to this share of the clip's RMS, so gain changes nothing.
_FLOOR = 1 / 2000
_SECTION_SECONDS = 30
STEADY, NO_TEMPO = "there is no pulse: the sound is steady", "there is no pulse: the onsets keep no tempo"


@shared
def pulse_curves(clip: Clip) -> np.ndarray:
    """Shape (10, frames), as `Metre` takes them: each is a rise over three frames."""
    gain, mel_bands, rise = np.float32(1 / _deviation(clip)), htk_mel_bands(_SIZE, RATE, _BANDS, 11000), BandRise(3)

    def curves() -> Iterator[np.ndarray]:
        for block in spectra(clip.blocks(RATE), frame_window("hann", _SIZE, 2), _HOP):
            magnitudes = gain * np.abs(block)
            bands, kick = mel_bands(magnitudes), np.linalg.norm(magnitudes[:, _KICK_BINS], axis=1)
            rises = rise(np.column_stack([np.log(1 + bands / _FLOOR), kick, bands[:, _SNARE_BANDS]]))
            yield np.column_stack([rises[:, :_BANDS] @ _GROUPING, rises[:, _BANDS], rises[:, _BANDS + 1 :].sum(axis=1)])

    return joined(curves()).T


@shared
def metres(clip: Clip) -> list[tuple[int, Metre | None]]:
    """For each section of about 30 s: its number of frames, and its metre if it has a pulse."""
    curves = pulse_curves(clip)
    borders = np.linspace(0, curves.shape[1], max(round(clip.seconds / _SECTION_SECONDS), 1) + 1).astype(int)
    sections = ((end - first, Metre(curves[:, first:end], FRAME_RATE)) for first, end in itertools.pairwise(borders))
    return [(count, metre if metre.has_pulse() else None) for count, metre in sections]


@shared
def is_steady(clip: Clip) -> bool:
    """Whether the sound is a held tone or even noise, whose ripple in short frames would pass for a pulse.

    In frames of 0.19 s, noise rises by about 0.33 nepers at most, and the calmest music by more.
    """
    size, gain, rise = 4096, 500 / _deviation(clip), BandRise(2)
    mel_bands = htk_mel_bands(size, RATE, _BANDS, 11000)
    changes = 0
    for block in spectra(clip.blocks(RATE), frame_window("hann", size, 2), size // 2):
        rises = rise(np.log(1 + gain * mel_bands(np.abs(block)))) @ _GROUPING
        changes += (rises.max(axis=1) > 0.4).sum()
        if changes >= 3:
            return False
    return True


@shared
def _deviation(clip: Clip) -> float:
    return max(np.sqrt(sum(map(energy, clip.blocks(RATE))) / max(clip.seconds * RATE, 1)).item(), 1e-30)
