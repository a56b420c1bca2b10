"""The curves of onset strength behind the tempo, and whether the sound is steady. For the sets beat and rhythm."""

import numpy as np

from ...dsp.bands import Bands, htk_mel_bands
from ...dsp.dynamics import energy
from ...dsp.frames import spans
from ...dsp.onsets import BandRise
from ...dsp.spectrogram import Framing
from ..base import Clip, shared
from .short_frames import RATE

_FRAMES = Framing(RATE, "hann", size=512, hop=256, fft_size=512, window_sum=2)
_LONG_FRAMES = Framing(RATE, "hann", size=4096, hop=2048, fft_size=4096, window_sum=2)
FRAME_RATE = RATE / _FRAMES.hop
_BANDS = 80
_HIGHEST_HZ = 11000
_GROUP_MEANS = np.repeat(np.eye(8, dtype=np.float32), 10, axis=1) / 10
_KICK_BINS = Bands([np.array([0, 1, 1, 1])])  # 43 to 129 Hz.
_SNARE_BANDS = slice(20, 60)  # 700 to 5,200 Hz.
# Levels are logarithmic down to these shares of the clip's RMS, so gain changes nothing.
_FLOOR = 1 / 2000
_LONG_FLOOR = 1 / 500


@shared
def pulse_curves(clip: Clip) -> np.ndarray:
    """The onset curves that `Metre` takes, in the shape (10, frames). Each is a rise over three frames."""
    gain = 1 / _rms(clip)
    mel_bands = htk_mel_bands(_FRAMES.fft_size, RATE, _BANDS, _HIGHEST_HZ)
    level_rise = BandRise(3)
    snare_rise = BandRise(3)
    kick_rise = BandRise(3)
    curves = []
    for block in clip.stft(_FRAMES):
        bands = block.band_sums(mel_bands)
        levels = _GROUP_MEANS @ level_rise(np.log(1 + gain / _FLOOR * bands))
        kick = gain * kick_rise(np.sqrt(block.band_sums(_KICK_BINS, squared=True)))
        snare = gain * snare_rise(bands[_SNARE_BANDS]).sum(axis=0, keepdims=True)
        curves.append(np.concatenate([levels, kick, snare]))
    return np.concatenate(curves, axis=1)


@shared
def is_steady(clip: Clip) -> bool:
    """Whether the sound is a held tone or even noise, whose ripple in short frames would pass for a pulse.

    In frames of 0.19 s, noise rises by about 0.33 nepers at most, and the calmest music by more.
    """
    gain = 1 / _rms(clip)
    mel_bands = htk_mel_bands(_LONG_FRAMES.fft_size, RATE, _BANDS, _HIGHEST_HZ)
    rise = BandRise(2)
    changes = 0
    for samples, starts in spans(clip.blocks(RATE), _LONG_FRAMES.size, _LONG_FRAMES.hop, 16):  # Music shows early.
        block = clip.operations.spectrogram(samples, starts, _LONG_FRAMES)
        rises = _GROUP_MEANS @ rise(np.log(1 + gain / _LONG_FLOOR * block.band_sums(mel_bands)))
        changes += (rises.max(axis=0) > 0.4).sum()
        if changes >= 3:
            return False
    return True


@shared
def _rms(clip: Clip) -> float:
    return max(np.sqrt(sum(map(energy, clip.blocks(RATE))) / max(clip.seconds * RATE, 1)).item(), 1e-30)
