"""The curves of onset strength behind the tempo, and whether the sound is steady. For the sets beat and rhythm."""

import numpy as np

from ...dsp.arrays import Array, beside, is_on_host, sums_by_group
from ...dsp.bands import Bands, htk_mel_bands
from ...dsp.clips import Clips
from ...dsp.onsets import BandRise
from ...dsp.spectrogram import Framing
from ..base import Clip, shared
from .one_clip import result_of
from .short_frames import RATE

FRAMES = Framing(RATE, "hann", size=512, hop=256, fft_size=512, window_sum=2)
_LONG_FRAMES = Framing(RATE, "hann", size=4096, hop=2048, fft_size=4096, window_sum=2)
FRAME_RATE = RATE / FRAMES.hop
_BANDS = 80
_HIGHEST_HZ = 11000
_GROUP_MEANS = np.repeat(np.eye(8, dtype=np.float32), 10, axis=1) / 10
_KICK_BINS = Bands([np.array([0, 1, 1, 1])])  # 43 to 129 Hz.
_SNARE_BANDS = slice(20, 60)  # 700 to 5,200 Hz.
# Levels are logarithmic down to these shares of the clip's RMS, so gain changes nothing.
_FLOOR = 1 / 2000
_LONG_FLOOR = 1 / 500
_MIN_CHANGES = 3
_FLATNESS_FLOOR = 1 / 7000
# The flatness is taken in 24 bands of 16 bins each, from 86 to 2,150 Hz.
_FLATNESS_BINS = 16
_FLATNESS_BANDS = 24


def pulse_curves(clips: Clips) -> list[np.ndarray]:
    """The onset curves that `Metre` takes, in the shape (10, frames). Each is a rise over three frames."""
    return clips.split(all_pulse_curves(clips), FRAMES)


@shared
def all_pulse_curves(clips: Clips) -> Array:
    """The `pulse_curves` of all clips, end to end."""
    gains = _gains(clips).astype(np.float32)
    level_gains = (_gains(clips) / _FLOOR).astype(np.float32)
    mel_bands = htk_mel_bands(FRAMES.fft_size, RATE, _BANDS, _HIGHEST_HZ)
    level_rise = BandRise(3)
    snare_rise = BandRise(3)
    kick_rise = BandRise(3)
    curves = []
    done = 0
    for block in clips.stft(FRAMES):
        owners, numbers = clips.locate(FRAMES, done, len(block))
        bands = block.band_sums(mel_bands)
        levels = beside(bands, _GROUP_MEANS) @ level_rise(np.log(1 + level_gains[owners] * bands), numbers)
        kick = kick_rise(np.sqrt(block.band_sums(_KICK_BINS, squared=True)), numbers)
        snare = snare_rise(bands[_SNARE_BANDS], numbers).sum(axis=0, keepdims=True)
        curves.append(np.concatenate([levels, gains[owners] * np.concatenate([kick, snare])]))
        done += len(block)
    return np.concatenate(curves, axis=1)


def is_steady(clip: Clip) -> bool:
    """Whether the sound is a held tone or even noise, whose ripple in short frames would pass for a pulse."""
    return bool(result_of(change_counts, clip)[0] < _MIN_CHANGES)


def change_counts(clips: Clips) -> list[np.ndarray]:
    """In how many long frames the level rises, at least as far as `is_steady` needs to know.

    In frames of 0.19 s, noise rises by about 0.33 nepers at most, and the calmest music by more.
    """
    gains = (_gains(clips) / _LONG_FLOOR).astype(np.float32)
    mel_bands = htk_mel_bands(_LONG_FRAMES.fft_size, RATE, _BANDS, _HIGHEST_HZ)
    rise = BandRise(2)
    counts = np.zeros(clips.count, like=gains)
    done = 0
    for samples, starts in clips.spans(_LONG_FRAMES, 16):  # Music shows early.
        owners, numbers = clips.locate(_LONG_FRAMES, done, len(starts))
        bands = clips.operations.spectrogram(samples, starts, _LONG_FRAMES).band_sums(mel_bands)
        rises = beside(bands, _GROUP_MEANS) @ rise(np.log(1 + gains[owners] * bands), numbers)
        counts += sums_by_group(owners, rises.max(axis=0) > 0.4, clips.count)
        done += len(starts)
        if is_on_host(counts) and counts.min() >= _MIN_CHANGES:  # To ask a GPU would mean to wait for it.
            break
    return list(clips.result(counts[:, None]))


def local_flatnesses(clips: Clips) -> list[np.ndarray]:
    """For each long frame, the natural logarithm of the spectral flatness within narrow bands, averaged over them.

    It is about -0.5 for noise of any colour, -0.8 for speech, and lower for held notes.
    """
    gains = (_gains(clips) / _FLATNESS_FLOOR).astype(np.float32)
    flatnesses = []
    done = 0
    for block in clips.stft(_LONG_FRAMES):
        owners, _ = clips.locate(_LONG_FRAMES, done, len(block))
        magnitudes = block.lowest(_FLATNESS_BINS * (_FLATNESS_BANDS + 1))[:, _FLATNESS_BINS:]
        powers = (1 + np.square(gains[owners][:, None] * magnitudes)).reshape(len(block), _FLATNESS_BANDS, -1)
        flatnesses.append((np.log(powers).mean(axis=2) - np.log(powers.mean(axis=2))).mean(axis=1))
        done += len(block)
    return clips.split(np.concatenate(flatnesses), _LONG_FRAMES)


@shared
def _gains(clips: Clips) -> Array:
    """For each clip, the inverse of its RMS."""
    energies = clips.energies(RATE)
    lengths = beside(energies, np.maximum(clips.durations() * RATE, 1))
    return 1 / np.maximum(np.sqrt(energies / lengths), 1e-30)
